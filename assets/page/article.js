// Shows a page of the manual (dashboard/widgets/article.py). A link to another of its pages opens in
// place, so that it never leads away from the visitor's work.

const slug = (text) => text.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-")

export function render({ model }) {
  const root = Object.assign(document.createElement("article"), { tabIndex: 0 })
  let wanted = null // the section that a link named

  const turn = () => {
    const headings = [...root.querySelectorAll("h1, h2, h3")]
    const heading = headings.find((each) => slug(each.textContent) === wanted) ?? headings[0]
    if (wanted !== null) Object.assign(heading, { tabIndex: -1 }).focus({ preventScroll: true })
    heading?.scrollIntoView()
    wanted = null
  }
  const show = () => {
    root.innerHTML = model.html
    for (const wide of root.querySelectorAll("pre, table")) wide.tabIndex = 0 // to scroll by keyboard
    for (const link of root.querySelectorAll("a")) {
      const address = link.getAttribute("href")
      const inside = address.match(/^(?:([\w-]+)\.md)?(?:#(.*))?$/)
      if (/^https?:/.test(address)) Object.assign(link, { target: "_blank", rel: "noreferrer" })
      else if (!inside) link.replaceWith(...link.childNodes) // a file of the source
      else {
        link.onclick = (event) => {
          event.preventDefault()
          wanted = decodeURIComponent(inside[2] ?? "")
          if (inside[1]) model.send_msg({ page: inside[1] })
          else turn()
        }
      }
    }
  }
  model.on("html", () => {
    show()
    turn()
  })
  show()
  return root
}
