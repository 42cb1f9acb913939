// Changes to the Bokeh version that pyproject.toml pins.
const { PlotView } = window.Bokeh.require("models/plots/plot_canvas")
if (!PlotView.adjusted) {
  PlotView.adjusted = true
  // For everything that it paints, Bokeh asks the browser for CSS overrides and for the size of an
  // em, which takes half of the painting time. This page's plots use neither.
  window.Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
  Object.defineProperty(PlotView.prototype, "base_font_size", { value: 13 })
  // Every paint writes each part's position again, and the browser would then lay out the page.
  const sheet = window.Bokeh.require("core/dom").InlineStyleSheet.prototype
  const write = sheet._update
  sheet._update = function (css) {
    if (css !== this.el.textContent) write.call(this, css)
  }
  // A plot's size is its card's. So a longer title or label moves nothing outside the plot, where
  // Bokeh would lay out every plot again.
  const layOut = PlotView.prototype.compute_layout
  PlotView.prototype.compute_layout = function () {
    if (!this._render_count) return layOut.call(this)
    this.measure_layout()
    this.update_bbox()
    this._compute_layout()
    this.after_layout()
  }
  // A new plot is laid out several times before the browser shows it, and one paint will do.
  const paint = PlotView.prototype.paint
  PlotView.prototype.paint = function () {
    if (this._render_count || !this.is_displayed || document.hidden) return paint.call(this)
    this.firstPaint ??= requestAnimationFrame(() => {
      this.firstPaint = null
      if (!this.is_destroyed) paint.call(this)
    })
  }
  // A range remembers the data of every view that it ever had, so a plot that left the screen and
  // came back could grow but never shrink.
  const remove = PlotView.prototype.remove
  PlotView.prototype.remove = function () {
    for (const range of [this.model.x_range, this.model.y_range]) range._plot_bounds?.delete(this)
    remove.call(this)
  }
  // A title that would run under the download button moves left, and is then condensed.
  const { TitleView } = window.Bokeh.require("models/annotations/title")
  const paintTitle = TitleView.prototype._paint
  TitleView.prototype._paint = function (pen) {
    if (this.model !== this.plot_view.model?.title) return paintTitle.call(this, pen) // a colour bar's
    const [{ sx, width }, room] = [this._rect, this.plot_view.bbox.width - 26]
    pen.save()
    if (sx + width > room) {
      const left = Math.max(2, room - width)
      const scale = Math.max(0.7, (room - left) / width)
      pen.transform(scale, 0, 0, 1, left - scale * sx, 0)
    }
    paintTitle.call(this, pen)
    pen.restore()
  }
  // What lies under a legend, or just around a label's letters, fades to the page's own colour.
  const { LabelSetView } = window.Bokeh.require("models/annotations/label_set")
  const paintLabels = LabelSetView.prototype._paint_data
  LabelSetView.prototype._paint_data = function (pen) {
    const { name } = this.model.source
    if (!name) return paintLabels.call(this, pen) // one of a notebook's other plots
    pen.save()
    Object.assign(pen, { globalCompositeOperation: "destination-out", fillStyle: "#000d" })
    if (name.endsWith(".legend")) {
      for (let k = 1; k < this.text.length; k += 2) {
        pen.font = this.visuals.text.font_value(k)
        const [x, y] = [this.sx[k] + this.x_offset.get(k), this.sy[k] - this.y_offset.get(k)]
        pen.fillRect(x - 25, y - 8, pen.measureText(this.text.get(k)).width + 32, 16)
      }
    } else {
      // A label that the frame would cut moves inside it, unless its own place is out of sight.
      const { left, right } = this.plot_view.frame.bbox
      for (let k = 0; k < this.sx.length; k++) {
        if (!(this.sx[k] >= left && this.sx[k] <= right)) continue
        pen.font = this.visuals.text.font_value(k)
        const width = Math.max(...this.text.get(k).split("\n").map((line) => pen.measureText(line).width))
        const before = width * { left: 0, center: 0.5, right: 1 }[this.text_align.get(k)]
        this.sx[k] = Math.max(left + 2 + before, Math.min(this.sx[k], right - 2 - width + before))
      }
      Object.assign(pen, { strokeStyle: "#000d", lineWidth: 4, lineJoin: "round", fillText: pen.strokeText })
      pen.setLineDash([])
      paintLabels.call(this, pen)
      delete pen.fillText
    }
    pen.restore()
    paintLabels.call(this, pen)
  }
  // A finger that moves up or down scrolls the tab, which on a phone is all plots. And a plot that
  // has the keyboard's focus shows it.
  PlotView.prototype._update_touch_action = function () {
    this.canvas.touch_action.replace(`
      .bk-events { touch-action: pan-y pinch-zoom; }
      .bk-events:focus-visible { outline: 2px solid var(--mui-palette-primary-main, #1f5f9e) !important; outline-offset: -2px; }`)
  }
}

// Tabulator calls itself a grid, and then holds things that a grid may not: a screen reader could
// lose its pages' buttons. Its filters have no names.
const Table = window.Bokeh.require("base").default_resolver.get("panel.models.tabulator.DataTabulator")
const TableView = Table?.prototype.default_view
if (TableView && !TableView.adjusted) {
  TableView.adjusted = true
  const built = TableView.prototype.tableBuilt
  TableView.prototype.tableBuilt = function () {
    built.call(this)
    const grid = this.tabulator.element
    grid.removeAttribute("aria-owns")
    const roles = { tableholder: "rowgroup", table: "none", footer: "row", "footer-contents": "gridcell" }
    for (const [part, role] of Object.entries(roles)) grid.querySelector(`.tabulator-${part}`)?.setAttribute("role", role)
    for (const box of grid.querySelectorAll(".tabulator-header-filter input")) {
      box.ariaLabel = `Filter by ${box.closest(".tabulator-col").querySelector(".tabulator-col-title").textContent}`
    }
  }
}

const plotsOnShow = () => [...window.Bokeh.index.query((view) => view.canvas_view && view.frame)]
  .map((view) => ({ view, box: view.el.getBoundingClientRect() }))
  .filter(({ box }) => box.width > 0)

// Where a tab scrolls, the plots that a control moves may all be out of sight, or cut off.
function showAPlot() {
  const [stage] = window.Bokeh.index.query((view) => view.model.css_classes?.includes("stage"))
  if (!stage || stage.el.scrollHeight <= stage.el.clientHeight) return
  const { top, bottom } = stage.el.getBoundingClientRect()
  const seen = ({ box }) => (Math.min(box.bottom, bottom) - Math.max(box.top, top)) / box.height
  const [best] = plotsOnShow().sort((a, b) => seen(b) - seen(a))
  if (best && seen(best) < 0.97) best.view.el.scrollIntoView({ block: "nearest" })
}
