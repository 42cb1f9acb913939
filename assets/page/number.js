// A number: a box and a slider. Arrow keys move either by a stride, with Shift by a fine step, and
// Page Up and Page Down by five strides.

const short = (value) => (value === null ? "" : String(Number(value.toPrecision(6))))
const STRIDES = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 5, PageDown: -5 }
const ONE_GESTURE = 800 // ms; presses that follow each other sooner are undone together

BUILDERS.number = (root, send, current) => {
  const { line, control: box, update } = labelled(root, "input")
  const unit = make("span", "unit", line)
  const revert = make("button", "revert", null, "↺")
  line.insertBefore(revert, box)
  line.htmlFor = box.id = `box-${Math.random()}`
  const slider = make("input")
  line.after(slider)
  box.inputMode = "decimal"
  slider.type = "range"
  let [value, drag, presses, pressed] = [null, null, null, -Infinity]

  const showText = typedIn(box, (typed) => {
    const text = typed.replace("−", "-")
    const number = text === "" ? null : Number(text)
    if (Number.isFinite(number)) value = number
    send({ value: Number.isFinite(number ?? 0) ? number : text })
  })
  const move = (to, gesture) => {
    showText(short((value = to)), true)
    send({ value, gesture })
  }
  const press = (event) => {
    const { min, max, step, stride } = current()
    const count = STRIDES[event.key]
    if (!count || event.altKey || commanded(event)) return
    event.preventDefault()
    // To the next round value, so that an odd start leaves no odd digits.
    const size = event.shiftKey ? step : stride
    const from = Math.sign(count) * Math.floor((Math.sign(count) * (value ?? min)) / size + 1e-6)
    const to = Number(short(Math.min(max, Math.max(min, (from + count) * size))))
    if (event.timeStamp - pressed > ONE_GESTURE) presses = Math.random()
    pressed = event.timeStamp
    slider.value = to
    if (to !== value) move(to, presses)
  }

  slider.oninput = () => move(Number(slider.value), (drag ??= Math.random()))
  // A drag that ends where it began gives no change event.
  slider.onchange = slider.onpointerup = slider.ontouchend = slider.onblur = () => {
    if (drag === null) return
    drag = null
    setTimeout(() => show(current()))
  }
  slider.onkeydown = press
  box.addEventListener("keydown", (event) => {
    if (!/^Arrow(Up|Down)$/.test(event.key)) return
    box.onchange()
    press(event)
  })
  revert.onclick = () => send({ value: current().preset })

  const show = (row) => {
    update(row)
    unit.textContent = row.unit
    box.placeholder = row.optional ? "none" : ""
    slider.ariaLabel = row.label
    slider.disabled = box.disabled
    if (focused(revert) && !row.changed) slider.focus()
    revert.hidden = !row.changed || row.preset === undefined
    revert.title = revert.ariaLabel = `Back to the preset's ${short(row.preset ?? null) || "none"}`
    // Until the server has answered, its rows are older than what the user did.
    if (drag !== null || root.unanswered) return
    Object.assign(slider, { min: row.min, max: row.max, step: row.step })
    slider.value = (value = row.value) ?? row.min
    slider.ariaValueText = `${short(value) || "none"} ${row.unit}`.trim()
    showText(short(value))
  }
  return show
}
