// Says at once when the server is lost, and loads the page again when it is back. The address holds
// the state, so that is the same after a dropped socket and after a restart.

const TICK = 1000 // ms. Silence is counted in ticks, which stop while the machine sleeps.
const ASK_AFTER = 2
const SAY_AFTER = 6
const GIVE_UP_AFTER = 20
const GIVE_UP_A_TRANSFER_AFTER = 300 // a large file holds up the answers that are behind it

function lostNotice() {
  const notice = Object.assign(document.createElement("div"), { id: "connection-lost", role: "alert" })
  notice.style.cssText = `position: fixed; inset: 0; z-index: 100000; display: grid; place-items: center;
    background: #0008; backdrop-filter: grayscale(1); font: 18px/1.4 Roboto, system-ui, sans-serif`
  const box = notice.appendChild(document.createElement("div"))
  box.style.cssText = `max-width: min(30em, 80vw); padding: 16px 20px; border-radius: 8px;
    border-left: 6px solid #d55e00; background: #fff; color: #1b1b1b`
  const add = (tag, textContent) => box.appendChild(Object.assign(document.createElement(tag), { textContent }))
  add("strong", "The connection to the server is lost.")
  add("p", "Reconnecting… The page will return as you left it.").style.margin = "8px 0 12px"
  const button = add("button", "Try now")
  button.style.cssText = "font: inherit; padding: 6px 14px; cursor: pointer"
  return { notice, button }
}

async function serverAnswers() {
  const options = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000) }
  const script = document.querySelector('script[src*="static/js/bokeh"]')
  return fetch(script?.src ?? location.pathname, options).then((reply) => reply.status < 500, () => false)
}

function watch(connection) {
  const { notice, button } = lostNotice()
  let [silence, closed, asked, trying, leftAt] = [0, false, false, false, -Infinity]

  const say = (lost) => {
    if (lost === notice.isConnected) return
    if (lost) document.body.append(notice)
    else notice.remove()
    for (const element of document.body.children) element.inert = lost && element !== notice
  }
  // Some browsers close the socket as the visitor leaves, and a reload would then bring them back.
  const isLeaving = () => performance.now() - leftAt < 10_000
  const reconnect = async () => {
    if (trying || isLeaving()) return
    trying = true
    if (await serverAnswers()) {
      // A server that was only busy answers on the socket too, at about the same time.
      if (!closed) await new Promise((done) => setTimeout(done, 2 * TICK))
      if (notice.isConnected) location.reload()
    }
    trying = false
  }
  const lose = () => {
    closed = true
    connection.close() // or Bokeh would join a session that may be another, or out of date
    if (!isLeaving()) say(true)
  }
  const tick = () => {
    if (closed) {
      say(!isLeaving())
      return reconnect()
    }
    silence += 1
    if (silence >= ASK_AFTER && !asked) {
      asked = true
      connection.session.force_roundtrip().then(() => (asked = false), () => {})
    }
    const transferring = connection.socket.bufferedAmount > 10_000 || connection._receiver.message === null
    if (transferring && silence < GIVE_UP_A_TRANSFER_AFTER) return
    if (silence >= SAY_AFTER) say(true)
    if (silence >= GIVE_UP_AFTER) reconnect()
  }

  button.onclick = reconnect
  addEventListener("beforeunload", () => (leftAt = performance.now()))
  addEventListener("pageshow", () => (leftAt = -Infinity))
  if (connection.socket?.readyState !== WebSocket.OPEN) lose()
  connection.socket?.addEventListener("close", lose)
  connection.socket?.addEventListener("message", () => {
    silence = 0
    say(false)
  })
  setInterval(tick, TICK)
}

// Bokeh (in the version that pyproject.toml pins) gives no way to its connection, so it is caught
// as the next message is sent.
function watchConnection() {
  const { prototype } = window.Bokeh.require("client/connection").ClientConnection
  const send = prototype.send
  prototype.send = function (message) {
    prototype.send = send
    watch(this)
    send.call(this, message)
  }
}
