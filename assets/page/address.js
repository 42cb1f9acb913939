// Writes the state's link into the address as Python gives it (dashboard/widgets/address.py), and
// tells Python of Back and Forward. connection.js stands before this, in the same module.

const COOKIE = "starfathom_visitor"
// Browsers refuse more than about 100 changes of the address in 30 s, and a drag would make more.
const [MOST_WRITES, IN_TIME] = [12, 4000]
const AFTER_A_DRAG = 400 // ms; a change of the address takes as long as a plot, so plots go first

// The secret that makes an upload this browser's own. It is never in the address.
function visitor() {
  const known = document.cookie.match(new RegExp(`(?:^|; )${COOKIE}=([0-9a-f]{32})`))
  if (known) return known[1]
  const bytes = crypto.getRandomValues(new Uint8Array(16))
  const secret = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")
  document.cookie = `${COOKIE}=${secret}; SameSite=Lax${location.protocol === "https:" ? "; Secure" : ""}`
  return secret
}

function follow(model, root) {
  let [step, travels, travelled, unanswered, timer, writes] = [0, 0, 0, 0, null, []]
  let entry = { step, travels }

  const mark = () => root.classList.toggle("waiting", unanswered > 0 || timer !== null)
  const write = () => {
    clearTimeout(timer)
    timer = null
    mark()
    if (entry.travels !== travels) return // it was sent before Python heard of Back
    const url = new URL(location.href)
    if (entry.link) url.searchParams.set("state", entry.link)
    const isStep = entry.step !== step && travelled === travels && url.href !== location.href
    ;[step, travelled] = [entry.step, travels]
    if (model.theme) url.searchParams.set("theme", model.theme)
    else url.searchParams.delete("theme")
    history[isStep ? "pushState" : "replaceState"]({ memo: model.memo || history.state?.memo }, "", url)
    writes.push(performance.now())
  }
  const writeSoon = () => {
    writes = writes.filter((time) => performance.now() - time < IN_TIME)
    if (writes.length < MOST_WRITES && !entry.dragged) write()
    else timer ??= setTimeout(write, Math.max(AFTER_A_DRAG, IN_TIME / MOST_WRITES))
    mark()
  }
  const send = (message) => {
    unanswered++
    mark()
    model.send_msg(message)
  }

  model.on("entry", () => {
    const next = JSON.parse(model.entry)
    if (timer && next.step !== entry.step) write() // the step that ends is left whole
    entry = next
    writeSoon()
  })
  for (const name of ["memo", "theme"]) model.on(name, writeSoon)
  model.on("msg:custom", () => mark(unanswered--))
  addEventListener("popstate", () => {
    send({ link: new URL(location.href).searchParams.get("state") ?? "", travels: ++travels })
  })
  addEventListener("beforeunload", () => timer && write())
  // A reload has taken its address by then, and only a key can ask for one so soon.
  addEventListener("keydown", ({ key }) => timer && ["F5", "Control", "Meta"].includes(key) && write(), true)
  watchConnection()
  send({ visitor: visitor(), memo: history.state?.memo ?? null })
}

export function render({ model }) {
  // A layout may draw its parts again, and there is only one address.
  if (!window.starfathomAddress) {
    window.starfathomAddress = Object.assign(document.createElement("div"), { className: "form" })
    follow(model, window.starfathomAddress)
  }
  return window.starfathomAddress
}
