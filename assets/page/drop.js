// Takes dropped or chosen files, and sends them to Python (dashboard/widgets/drop_zone.py) piece by piece.
// Python asks for each piece, so it can refuse a file by its size before any of it is sent.

const PIECE = 2_000_000 // bytes; a websocket message has a limit of its own

const encoded = (blob) => new Promise((done, fail) => {
  const reader = new FileReader()
  reader.onload = () => done(reader.result.slice(reader.result.lastIndexOf(",") + 1))
  reader.onerror = fail
  reader.readAsDataURL(blob)
})

export function render({ model }) {
  const zone = Object.assign(document.createElement("button"), { className: model.is_second ? "second-drop" : "drop" })
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true, hidden: true })
  const root = Object.assign(document.createElement("div"), { className: "form" })
  root.append(zone, input)
  let [content, sent, batch] = [null, 0, 0]

  const show = () => {
    zone.textContent = content ? `Uploading… ${Math.round((100 * sent) / (content.size || 1))}%` : model.prompt
    root.classList.toggle("waiting", !!content)
  }
  const start = (files) => {
    if (!files.length) return
    ;[content, sent, batch] = [new Blob(files), 0, batch + 1]
    model.send_msg({ batch, files: files.map((file) => [file.name, file.size]) })
    show()
  }
  model.on("msg:custom", async (message) => {
    if (message.batch !== batch) return
    if (message.more) {
      const piece = await encoded(content.slice(sent, (sent += PIECE))).catch(() => "")
      sent = Math.min(sent, content.size)
      model.send_msg({ batch: message.batch, piece })
    } else content = null
    show()
  })

  zone.onclick = () => input.click()
  input.onchange = () => {
    start([...input.files])
    input.value = ""
  }
  // The whole window takes a drop: one that missed would make the browser leave the page.
  // A second zone keeps what lands on it from going on to the window.
  const listeners = {
    dragover: () => zone.classList.add("over"),
    dragleave: () => zone.classList.remove("over"),
    drop: (event) => {
      zone.classList.remove("over")
      start([...event.dataTransfer.files])
    },
  }
  for (const [name, listener] of Object.entries(listeners)) {
    ;(model.is_second ? zone : window).addEventListener(name, (event) => {
      if (!root.isConnected || !event.dataTransfer?.types.includes("Files")) return
      event.preventDefault()
      if (model.is_second && name !== "dragleave") event.stopPropagation()
      listener(event)
    })
  }
  model.on("prompt", show)
  show()
  return root
}
