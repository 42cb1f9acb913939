// Presenting: the page is laid out on a smaller screen and magnified (see frame.css), so every plot
// gets larger type, marks and lines without knowing of it.

const LAID_OUT_ON = [1024, 640] // pixels: the least on which a tab needs no scrolling
const LEAST = 1.15
const KEPT_AS = "starfathom-presenting"
const page = document.documentElement
const zoom = () => Number(page.style.getPropertyValue("--magnified")) || 1

// Bokeh measures the page in the screen's pixels, and must be given those of the layout.
function adjustBokeh() {
  const { require } = window.Bokeh
  const { BBox } = require("core/util/bbox")
  const dom = require("core/dom")
  const around = ({ prototype }, name, wrapper) => {
    const original = prototype[name]
    prototype[name] = function (...given) {
      const call = () => original.apply(this, given)
      return zoom() === 1 ? call() : wrapper.call(this, call)
    }
  }
  const shrunk = (values) => Object.fromEntries(Object.entries(values).map(([k, v]) => [k, v / zoom()]))
  const laidOut = ({ x, y, width, height }) => shrunk({ x, y, width, height })

  around(require("models/ui/ui_element").UIElementView, "_update_bbox", function (measure) {
    const before = this._bbox
    measure()
    const { x, y, width, height } = laidOut(this._bbox)
    this._bbox = new BBox({ x: Math.round(x), y: Math.round(y), width: Math.floor(width), height: Math.floor(height) })
    return !before.equals(this._bbox)
  })
  const { UIGestures } = require("core/ui_gestures")
  around(UIGestures, "_get_sxy", (place) => shrunk(place()))
  around(UIGestures, "_movement", (movement) => shrunk(movement()))
  around(require("core/ui_events").UIEventBus, "_get_sxy", (place) => shrunk(place()))

  // A tooltip floats above the magnified page, at an offset within its plot.
  const onScreen = dom.bounding_box
  let offset = null
  dom.bounding_box = (element) =>
    offset ? onScreen(element).translate(...offset) : new BBox(laidOut(onScreen(element)))
  around(require("models/ui/tooltip").TooltipView, "_reposition", function (place) {
    const { position } = this.model
    offset = Array.isArray(position) ? position.map((value) => value * (zoom() - 1)) : [0, 0]
    try {
      place()
    } finally {
      offset = null
    }
  })

  // Canvases get as many more pixels, and stay sharp.
  const ratio = Object.getOwnPropertyDescriptor(window, "devicePixelRatio")?.get
  if (ratio) Object.defineProperty(window, "devicePixelRatio", { get: () => ratio.call(window) * zoom() })
}

function kept(value) {
  try {
    if (value !== undefined) sessionStorage.setItem(KEPT_AS, value)
    return sessionStorage.getItem(KEPT_AS) === "true"
  } catch {
    return false
  }
}

export function render() {
  const root = Object.assign(document.createElement("div"), { className: "form banner" })
  const button = root.appendChild(document.createElement("button"))
  Object.assign(button, { textContent: "Present", title: "Large type and lines, for a projector" })
  let presenting = kept()
  const show = () => {
    button.ariaPressed = presenting
    if (presenting && !window.Bokeh.magnifiable) {
      window.Bokeh.magnifiable = true
      adjustBokeh()
    }
    const fits = Math.min(innerWidth / LAID_OUT_ON[0], innerHeight / LAID_OUT_ON[1])
    const shown = presenting && innerWidth > 640 // a phone has no room, and no button
    page.style.setProperty("--magnified", shown ? Math.max(LEAST, fits).toFixed(3) : "")
    page.style.setProperty("--help-display", shown ? "none" : "")
  }
  button.onclick = () => {
    kept((presenting = !presenting))
    show()
  }
  window.addEventListener("resize", show)
  show()
  return root
}
