// A plot's text alternative, and the menu that downloads it (dashboard/widgets/plot_card.py).

const FORMATS = { pdf: "PDF", svg: "SVG", png: "PNG", csv: "CSV" }
const WIDTHS = { 1: "One column (88 mm)", 2: "Two columns (180 mm)" }

function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

function save({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))
  const link = document.createElement("a")
  Object.assign(link, { href: URL.createObjectURL(new Blob([bytes])), download: name }).click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

function fillMenu(menu, model) {
  const widths = make("fieldset", menu)
  make("legend", widths, { textContent: "A figure for a paper" })
  for (const [value, text] of Object.entries(WIDTHS)) {
    const label = make("label", widths)
    make("input", label, { type: "radio", name: "columns", value, checked: value === "1" })
    label.append(text)
  }
  const buttons = make("div", menu, { className: "formats" })
  const status = make("div", menu, { role: "status" })
  for (const [format, textContent] of Object.entries(FORMATS)) {
    make("button", buttons, { textContent }).onclick = () => {
      status.textContent = "Drawing…"
      model.send_msg({ format, columns: Number(menu.querySelector(":checked").value) })
    }
  }
  model.on("msg:custom", (message) => {
    status.textContent = message.problem ?? ""
    if (message.content !== undefined) save(message)
  })
}

export function render({ model }) {
  const root = document.createElement("div")
  root.dataset.plot = model.plot_name
  const words = make("span", root, { className: "words", role: "img" })
  const opener = make("button", root, { className: "opener", title: "Download this plot" })
  const menu = make("div", root, { className: "menu", popover: "auto" })
  opener.popoverTargetElement = menu
  menu.addEventListener("beforetoggle", () => {
    if (!menu.firstChild) fillMenu(menu, model)
    const box = opener.getBoundingClientRect()
    menu.style.left = `${Math.max(4, box.right - 230)}px`
    menu.style.top = `${Math.min(box.bottom, innerHeight - 150)}px`
  })
  const describe = () => {
    words.ariaLabel = model.words
    opener.ariaLabel = `Download the plot: ${model.words.split(". ")[0]}`
  }
  model.on("words", describe)
  describe()
  return root
}
