// How each type of row is drawn. Text only ever goes through textContent: nothing that a user typed
// becomes markup.

const SVG = "http://www.w3.org/2000/svg"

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
const commanded = (event) => (event.ctrlKey || event.metaKey) && !event.altKey

// What a student has done, such as the lessons answered. It never leaves the browser.
const milestones = {
  name: "starfathom-milestones-1",
  get all() {
    try {
      return new Set(JSON.parse(localStorage.getItem(this.name)))
    } catch {
      return new Set()
    }
  },
  set all(names) {
    try {
      localStorage.setItem(this.name, JSON.stringify([...names]))
    } catch {} // a browser that stores nothing shows no progress
    window.dispatchEvent(new Event(this.name))
  },
}

// A box shows the state's value, unless something is being typed in it. Escape and Ctrl+Z drop what
// was typed. The browser's own undo is kept out: it would change the box and tell nobody.
// Gives the function that shows a value.
function typedIn(box, commit) {
  let [shown, typing] = ["", false]
  const drop = () => ([box.value, typing] = [shown, false])
  const finish = () => {
    if (typing && box.value !== shown) commit((shown = box.value).trim())
    drop()
  }
  box.oninput = () => (typing = true)
  box.onchange = box.onblur = finish
  box.addEventListener("beforeinput", (event) => event.inputType.startsWith("history") && event.preventDefault())
  box.onkeydown = (event) => {
    if (event.key === "Enter") finish()
    if (!typing || !(event.key === "Escape" || (commanded(event) && event.key === "z"))) return
    event.preventDefault()
    drop()
  }
  return (text, insist = false) => {
    shown = text
    if (insist || !typing) drop()
  }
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
    control.ariaLabel = row.label ? null : (row.prompt ?? row.help ?? row.path)
  }
  return { line, control, update }
}

// Ctrl or ⌘ with one of `keys` presses the button, except in a box that is not a form's.
function shortcut(button, keys) {
  button.ariaKeyShortcuts = keys.map((key) => `Control+${key}`).join(" ")
  window.addEventListener("keydown", (event) => {
    const [target] = event.composedPath()
    const key = `${event.shiftKey ? "Shift+" : ""}${event.key?.toUpperCase()}`
    if (event.defaultPrevented || !commanded(event) || !keys.includes(key) || !button.isConnected) return
    if (target.matches?.("input, textarea") && !target.closest(".form")) return
    event.preventDefault()
    button.click()
  })
}

// Each builder fills an element once, and gives the function that brings it up to date.
const BUILDERS = {
  choice(root, send, current) {
    const { control: select, update } = labelled(root, "select")
    let listed = ""
    select.onchange = () => send({ value: current().options[select.selectedIndex][0] })
    // In a closed list an arrow picks the next item, which in a menu would act at once.
    select.onkeydown = (event) => {
      if (!current().prompt || !event.key.startsWith("Arrow") || !select.showPicker) return
      event.preventDefault()
      select.showPicker()
    }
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
    const show = typedIn(box, (value) => send({ value }))
    return (row) => {
      update(row)
      if (!root.unanswered) show(row.value)
    }
  },

  button(root, send, current) {
    const button = make("button", "", root)
    button.onclick = () => send({ value: current().value })
    if (current().keys) shortcut(button, current().keys)
    return (row) => {
      Object.assign(button, { textContent: row.label, title: row.help ?? "", disabled: !!row.disabled })
      button.ariaPressed = row.pressed ?? null
      if (row.tick && milestones.all.has(row.tick)) make("span", "tick", button, "✓ done")
      if (row.about) make("span", "about", button, row.about)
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

  text: (root) => (row) => {
    if (root.textContent !== row.value) root.textContent = row.value
    root.ariaLevel = { title: 1, heading: 2 }[row.look] ?? null
    root.role = root.ariaLevel ? "heading" : null
    if (row.milestone && !milestones.all.has(row.milestone)) milestones.all = [...milestones.all, row.milestone]
  },

  tally(root) {
    const [count, forget] = [make("span", "", root), make("button", "", root)]
    forget.onclick = () => (milestones.all = [])
    return (row) => {
      const done = row.value.filter((name) => milestones.all.has(name)).length
      count.textContent = `${done} of ${row.value.length} done`
      Object.assign(forget, { textContent: row.label, hidden: !row.label })
    }
  },

  table: (root) => (row) => {
    root.tabIndex = 0 // so that the keyboard can scroll it
    const table = make("table")
    row.value.forEach((cells, number) => {
      const line = table.insertRow()
      for (const cell of cells) make(number || !cell ? "td" : "th", "", line, cell)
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

  strip: (root, send, current, report) => (row) => {
    root.role = row.look === "alert" ? "alert" : null
    fill(root, row.rows, report)
  },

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
