// Draws a list of rows that Python describes (dashboard/widgets/form.py), and reports what the user does.
// Rows are matched by key and updated in place, so a slider survives being redrawn mid-drag.
// Text only ever goes through textContent: nothing that a user typed becomes markup.

const SVG = "http://www.w3.org/2000/svg"

// Three changes to the Bokeh version that pyproject.toml pins.
const { PlotView } = window.Bokeh.require("models/plots/plot_canvas")
if (!PlotView.adjusted) {
  PlotView.adjusted = true
  // For everything that it paints, Bokeh asks the browser for CSS overrides and for the size of an
  // em, which takes half of the painting time. This page's plots use neither.
  window.Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
  Object.defineProperty(PlotView.prototype, "base_font_size", { value: 13 })
  // A range remembers the data of every view that it ever had, so a plot that left the screen and
  // came back could grow but never shrink.
  const remove = PlotView.prototype.remove
  PlotView.prototype.remove = function () {
    for (const range of [this.model.x_range, this.model.y_range]) range._plot_bounds?.delete(this)
    remove.call(this)
  }
}

function make(tag, className, parent, text) {
  const element = document.createElement(tag)
  if (className) element.className = className
  if (text !== undefined) element.textContent = text
  parent?.append(element)
  return element
}

function draw(tag, attributes, parent, text) {
  const element = document.createElementNS(SVG, tag)
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value)
  if (text !== undefined) element.textContent = text
  parent.append(element)
  return element
}

const focused = (element) => element.getRootNode().activeElement === element
const short = (value) => (value === null ? "" : String(Number(value.toPrecision(6))))

function save(name, blob) {
  const link = make("a")
  link.href = URL.createObjectURL(blob)
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

// Every plot on the screen, where it stands, as one picture.
function saveFigures(name) {
  const plots = [...window.Bokeh.index.query((view) => view.canvas_view && view.frame)]
    .map((view) => ({ view, box: view.el.getBoundingClientRect() }))
    .filter(({ box }) => box.width > 0)
  const edge = (pick, side) => pick(...plots.map(({ box }) => box[side]))
  const [left, top] = [edge(Math.min, "left"), edge(Math.min, "top")]
  const canvas = make("canvas")
  canvas.width = (edge(Math.max, "right") - left) * devicePixelRatio
  canvas.height = (edge(Math.max, "bottom") - top) * devicePixelRatio
  const pen = canvas.getContext("2d")
  const style = getComputedStyle(document.documentElement)
  pen.fillStyle = style.getPropertyValue("--mui-palette-background-paper") || "white"
  pen.fillRect(0, 0, canvas.width, canvas.height)
  pen.scale(devicePixelRatio, devicePixelRatio)
  for (const { view, box } of plots) {
    pen.drawImage(view.export("png").canvas, box.left - left, box.top - top, box.width, box.height)
  }
  canvas.toBlob((blob) => save(name, blob))
}

// A label above or beside one control, with a line of help.
function labelled(root, tag) {
  const line = make("label", "line", root)
  const name = make("span", "name", line)
  const control = make(tag, "", line)
  const help = make("div", "help", root)
  const update = (row) => {
    name.textContent = row.label
    help.textContent = row.help ?? ""
    control.disabled = !!row.disabled
  }
  return { line, control, update }
}

// Each builder fills an element once, and gives the function that brings it up to date.
const BUILDERS = {
  number(root, send, current) {
    const { line, control: box, update } = labelled(root, "input")
    const unit = make("span", "unit", line)
    const revert = make("button", "revert", null, "↺")
    line.insertBefore(revert, box)
    line.htmlFor = box.id = `box-${Math.random()}`
    const slider = make("input")
    line.after(slider)
    box.inputMode = "decimal"
    slider.type = "range"
    let gesture = null
    slider.oninput = () => {
      gesture ??= Math.random()
      box.value = short(Number(slider.value))
      send({ value: Number(slider.value), gesture })
    }
    slider.onchange = () => (gesture = null)
    box.oninput = () => (box.dataset.typing = "yes")
    box.onblur = () => delete box.dataset.typing
    box.onchange = () => {
      delete box.dataset.typing
      const text = box.value.trim().replace("−", "-")
      send({ value: text === "" ? null : Number.isFinite(Number(text)) ? Number(text) : text })
    }
    revert.onclick = () => send({ value: current().preset })
    return (row) => {
      update(row)
      unit.textContent = row.unit
      box.placeholder = row.optional ? "none" : ""
      slider.ariaLabel = row.label
      revert.hidden = !row.changed || row.preset === undefined
      revert.title = revert.ariaLabel = `Back to the preset's ${short(row.preset ?? null) || "none"}`
      if (gesture !== null) return
      Object.assign(slider, { min: row.min, max: row.max, step: row.step })
      slider.value = row.value ?? row.min
      if (!box.dataset.typing) box.value = short(row.value)
    }
  },

  choice(root, send, current) {
    const { control: select, update } = labelled(root, "select")
    let listed = ""
    select.onchange = () => send({ value: current().options[select.selectedIndex][0] })
    return (row) => {
      update(row)
      if (listed !== (listed = JSON.stringify(row.options))) {
        select.replaceChildren(...row.options.map(([, text]) => make("option", "", null, text)))
      }
      select.selectedIndex = Math.max(row.options.findIndex(([value]) => value === row.value), 0)
    }
  },

  switch(root, send) {
    const { control: box, update } = labelled(root, "input")
    box.type = "checkbox"
    box.onchange = () => send({ value: box.checked })
    return (row) => {
      update(row)
      box.checked = row.value
    }
  },

  entry(root, send) {
    const { control: box, update } = labelled(root, "input")
    box.onchange = () => {
      send({ value: box.value.trim() })
      box.blur()
    }
    return (row) => {
      update(row)
      if (!focused(box)) box.value = row.value
    }
  },

  button(root, send, current) {
    const button = make("button", "", root)
    button.onclick = () => send({ value: current().value })
    return (row) => {
      Object.assign(button, { textContent: row.label, title: row.help ?? "", disabled: !!row.disabled })
      button.ariaPressed = row.pressed ?? null
    }
  },

  upload(root, send, current) {
    const button = make("button", "", root)
    const input = Object.assign(make("input", "", root), { type: "file", hidden: true })
    button.onclick = () => input.click()
    const encoded = (blob) => new Promise((done) => {
      const reader = new FileReader()
      reader.onload = () => done(reader.result.split("base64,")[1] ?? "")
      reader.readAsDataURL(blob)
    })
    input.onchange = async () => {
      // One byte more than the limit is enough for Python to refuse the files.
      let room = current().limit + 1
      const files = []
      for (const file of [...input.files]) {
        files.push([file.name, await encoded(file.slice(0, room))])
        room = Math.max(room - file.size, 0)
      }
      input.value = ""
      if (files.length) send({ value: input.multiple ? files : files[0][1] })
    }
    return (row) => {
      button.textContent = row.label
      input.multiple = row.several
    }
  },

  copy(root) {
    const { line, control: button, update } = labelled(root, "button")
    const box = Object.assign(make("textarea"), { readOnly: true })
    line.after(box)
    button.onclick = async () => {
      box.select()
      await (navigator.clipboard?.writeText(box.value) ?? document.execCommand("copy"))
      button.textContent = "Copied"
    }
    return (row) => {
      update(row)
      button.textContent = "Copy"
      box.ariaLabel = row.label
      box.rows = row.lines
      box.value = (row.link ? location.origin + location.pathname : "") + row.value
    }
  },

  text: (root) => (row) => (root.textContent = row.value),

  table: (root) => (row) => {
    const table = make("table")
    row.value.forEach((cells, number) => {
      const line = table.insertRow()
      for (const cell of cells) make(number ? "td" : "th", "", line, cell)
    })
    root.replaceChildren(table)
  },

  shares: (root) => (row) => {
    const [bar, legend] = [make("div", "bar"), make("div", "legend")]
    for (const [text, share, colour] of row.value) {
      Object.assign(make("span", "", bar).style, { flex: `${share} 0 0`, background: colour })
      make("span", "", legend, text).style.setProperty("--colour", colour)
    }
    root.replaceChildren(bar, legend)
  },

  // Points are fractions of the frame: 0 to 1, rightwards and upwards.
  curve: (root) => (row) => {
    root.replaceChildren()
    const svg = draw("svg", { viewBox: "0 0 280 84", role: "img", "aria-label": row.title }, root)
    const [x, y] = [(u) => 36 + 232 * u, (v) => 56 - 42 * v]
    draw("path", { d: `M${x(0)},${y(1)}V${y(0)}H${x(1)}`, class: "axis" }, svg)
    draw("text", { x: x(0), y: 9 }, svg, row.title)
    draw("text", { x: x(0.5), y: 82, "text-anchor": "middle" }, svg, row.axis)
    for (const [u, text] of row.xticks) draw("text", { x: x(u), y: 68, "text-anchor": "middle" }, svg, text)
    for (const [v, text] of row.yticks) draw("text", { x: 32, y: y(v) + 4, "text-anchor": "end" }, svg, text)
    for (const [name, values] of [["ghost", row.ghost], ["trace", row.value]]) {
      const points = (values ?? []).map((v, k) => `${x(k / (values.length - 1))},${y(v)}`)
      draw("polyline", { points: points.join(" "), class: name }, svg)
    }
  },

  strip: (root, send, current, report) => (row) => fill(root, row.rows, report),

  group(root, send, current, report) {
    const details = make("details", "", root)
    const summary = make("summary", "", details)
    const [title, badge] = [make("span", "name", summary), make("span", "badge", summary)]
    const body = make("div", "body", details)
    details.open = current().open
    return (row) => {
      title.textContent = row.label
      badge.textContent = row.badge
      fill(body, row.rows, report)
    }
  },
}

function fill(parent, rows, report) {
  const old = new Map([...parent.children].map((child) => [child.dataset.key, child]))
  const wanted = rows.map((row, place) => {
    const key = row.key ?? `${row.type}-${place}`
    let element = old.get(key)
    if (element?.row.type !== row.type) {
      element = Object.assign(make("div"), { row })
      element.dataset.key = key
      const send = (detail) => report({ action: element.row.action, path: element.row.path, ...detail })
      element.update = BUILDERS[row.type](element, send, () => element.row, report)
    }
    element.row = row
    element.className = `${row.type} ${row.look ?? ""} ${row.changed ? "changed" : ""}`
    if (row.colour) element.style.setProperty("--colour", row.colour)
    element.update(row)
    return element
  })
  for (const child of [...parent.children]) if (!wanted.includes(child)) child.remove()
  wanted.forEach((element, place) => {
    if (parent.children[place] !== element) parent.insertBefore(element, parent.children[place] ?? null)
  })
}

// Messages go one at a time, and a dragged slider's newest value replaces one that is waiting,
// so a busy server never works through a backlog.
function queueOf(model, root) {
  const queue = []
  const mark = () => root.classList.toggle("waiting", queue.length > 0)
  return {
    add(message) {
      if (queue.length > 1 && message.gesture && queue.at(-1).gesture === message.gesture) queue.pop()
      if (queue.push(message) === 1) model.send_msg(message)
      mark()
    },
    answered() {
      queue.shift()
      if (queue.length) model.send_msg(queue[0])
      mark()
    },
  }
}

export function render({ model }) {
  const root = make("div", `form ${model.look}`)
  const queue = queueOf(model, root)
  const show = () => fill(root, JSON.parse(model.rows_json), queue.add)
  // Which lanes of work are behind: plots dim themselves by these, and tests wait on them.
  const mark = () => {
    for (const [lane, behind] of Object.entries(model.behind)) {
      document.documentElement.style.setProperty(`--freshness-${lane}`, behind ? 0.45 : 1)
      document.documentElement.dataset[lane] = behind ? "behind" : "current"
    }
  }
  model.on("rows_json", show)
  model.on("behind", mark)
  model.on("msg:custom", (message) => {
    if (message.answered) queue.answered()
    else if (message.redraw) show()
    else if (message.figures) saveFigures(message.figures)
    else save(message.name, new Blob([Uint8Array.from(atob(message.content), (c) => c.charCodeAt(0))]))
  })
  show()
  mark()
  return root
}
