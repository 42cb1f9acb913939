// Draws a list of rows that Python describes (dashboard/widgets/form.py), and reports what the user does.
// Rows are matched by key and updated in place, so a slider survives being redrawn mid-drag.

const CONTROLS = "button:enabled:not([hidden]), input:enabled:not([hidden]), select:enabled, summary"
// Actions that put other rows on show, and add nothing to the work.
const TURNING = /^(option|target|lesson.*|load_lesson|undo|redo|reset|dismiss|manual)$/
const USES = ["input", "change", "click", "keydown"]
const page = document.documentElement
const DIM_AFTER = 550 // ms
const dimming = {} // timers, by lane

function save(name, blob) {
  const link = make("a")
  link.href = URL.createObjectURL(blob)
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

function fill(parent, rows, report) {
  const old = new Map([...parent.children].map((child) => [child.dataset.key, child]))
  const wanted = rows.map((row, place) => {
    const key = row.key ?? `${row.type}-${place}`
    let element = old.get(key)
    if (element?.row.type !== row.type) {
      element = Object.assign(make("div"), { row, unanswered: 0 })
      report.made.push(element)
      element.dataset.key = key
      for (const use of USES) element.addEventListener(use, () => (element.used = true), true)
      const send = (detail) => report.add(element, { action: element.row.action, path: element.row.path, ...detail })
      element.update = BUILDERS[row.type](element, send, () => element.row, report)
    }
    // Only what the user has handled can differ from its row. To write the rest would lay it out again.
    const text = JSON.stringify(row)
    if (text === element.drawn && !element.used && !report.afresh) return element
    Object.assign(element, { row, drawn: text })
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

function focusOn(element, block = "nearest") {
  if (!element.matches(CONTROLS)) element.tabIndex = -1
  element.focus({ preventScroll: true })
  element.scrollIntoView({ block })
}

// Redraws, and then sees that what has arrived is in sight, and that the focus is somewhere.
// `cause` is this form's message that the server is acting on, if there is one.
function redraw(root, rows, report, cause) {
  const before = root.getRootNode().activeElement
  const place = root.contains(before) ? [...root.querySelectorAll(CONTROLS)].indexOf(before) : null
  report.made = []
  fill(root, rows, report)
  const arrived = (when) => report.made.find(({ row }) => row[when]?.includes(page.dataset.action))
  const adding = cause && !cause.gesture && !TURNING.test(cause.action)
  const added = adding && report.made.find(({ row }) => row.type === "group")
  arrived("shown_after")?.scrollIntoView({ block: "start" })
  if (arrived("focus_after")) focusOn(arrived("focus_after"))
  else if (added) {
    focusOn(added.querySelector("summary"))
    added.scrollIntoView({ block: "nearest" })
  } else if (place !== null && document.activeElement === document.body) {
    const controls = [...root.querySelectorAll(CONTROLS)]
    const near = before.isConnected ? before : controls[adding ? Math.min(place, controls.length - 1) : 0]
    ;(near ?? Object.assign(root, { tabIndex: -1 })).focus({ preventScroll: true })
  }
}

// Messages go one at a time, and a dragged slider's newest value replaces one that is waiting,
// so a busy server never works through a backlog.
function queueOf(model, root) {
  const queue = []
  const mark = () => root.classList.toggle("waiting", queue.length > 0)
  let gesture = null
  return {
    made: [],
    current: () => queue[0]?.message,
    add(element, message) {
      const moves = !TURNING.test(message.action) || message.action === "lesson_choice"
      if (moves && model.look.includes("sidebar") && (message.gesture ?? NaN) !== gesture) showAPlot()
      gesture = message.gesture
      page.dataset.action = message.action
      if (queue.length > 1 && gesture && queue.at(-1).message.gesture === gesture) queue.pop().element.unanswered--
      element.unanswered++
      if (queue.push({ element, message }) === 1) model.send_msg(message)
      mark()
    },
    answered() {
      if (queue.length) queue.shift().element.unanswered--
      if (queue.length) model.send_msg(queue[0].message)
      mark()
    },
  }
}

export function render({ model }) {
  const root = make("div", `form ${model.look}`)
  const queue = queueOf(model, root)
  const show = () => redraw(root, JSON.parse(model.rows_json), queue, queue.current())
  // Which lanes of work are behind: plots dim themselves by these, and tests wait on them.
  const mark = () => {
    for (const [lane, behind] of Object.entries(model.behind)) {
      const was = page.dataset[lane] === "behind"
      page.dataset[lane] = behind ? "behind" : "current"
      if (behind === was) continue
      // The property restyles the whole page, so a quick answer never sets it.
      clearTimeout(dimming[lane])
      if (behind) dimming[lane] = setTimeout(() => page.style.setProperty(`--freshness-${lane}`, 0.45), DIM_AFTER)
      else page.style.removeProperty(`--freshness-${lane}`)
    }
  }
  model.on("rows_json", show)
  model.on("behind", mark)
  model.on("msg:custom", (message) => {
    if (message.answered) {
      queue.answered()
      if (!queue.current()) show() // an edit that was refused has changed no row
    } else save(message.name, new Blob([Uint8Array.from(atob(message.content), (c) => c.charCodeAt(0))]))
  })
  window.addEventListener(milestones.name, () => root.isConnected && queueMicrotask(() => {
    queue.afresh = true
    show()
    queue.afresh = false
  }))
  show()
  mark()
  return root
}
