// The picture of the spins, and painting on it by pointer or keyboard.
import {Surface, element, figure, legendKey, setText} from "./drawing.js"
import {Discs, Mosaic} from "./sites.js"
import {unpacked} from "./spins.js"

const MOST_DISCS = 150
const ARROW_KEYS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]}

export class Board {
  /** `playground` gives the `settings`, and is told when the spins have been `touched`. */
  constructor(walker, playground, colour) {
    const {system} = walker
    Object.assign(this, {walker, playground, points: unpacked(system.points, Float32Array), cursor: null})
    this.surface = new Surface(`The spins of ${system.name}. Arrow keys move the brush, and Enter paints.`, () => {
      this.sites = null
      playground.redraw()
    })
    this.readout = element("span", {class: "readout"})
    this.legend = element("div", {class: "legend"})
    this.anneals = element("div", {class: "legend anneals", role: "log"})
    const name = element("b", {title: system.name}, colour ? legendKey(colour, system.name) : system.name)
    const header = element("header", {}, name, this.readout)
    this.card = element("section", {class: "card board"}, header, this.surface.box, this.legend, this.anneals)
    this.listen()
  }

  draw() {
    const {surface, walker, playground} = this, {spins, system} = walker
    const gauge = playground.settings.colour === "agreement" ? walker.reference : null
    const rounded = (energy) => figure(Math.abs(energy) <= system.tolerance ? 0 : energy, 5)
    const isGround = system.ground !== null && spins.energy <= system.ground + system.tolerance
    const floor = system.ground === null ? `lowest seen ${rounded(walker.lowest)}` : `ground ${rounded(system.ground)}`
    this.readout.classList.toggle("solved", isGround)
    const field = playground.settings.field ? " without the field" : ""
    setText(this.readout, `Energy ${rounded(spins.energy)}${field} · ${isGround ? "a ground state" : floor}`)
    const ends = walker.anneals.map(({sweeps, energy}) => `${rounded(energy)} in ${figure(sweeps, 7)} sweeps`)
    setText(this.anneals, ends.length ? `Anneals ended at ${ends.join("; ")}` : "")
    if (!surface.clear()) return
    if (!this.sites) this.sites = new (system.size <= MOST_DISCS ? Discs : Mosaic)(surface, this.points, spins)
    this.sites.draw(gauge)
    if (this.cursor) surface.dot(...this.cursor, this.sites.brush, null, "#fff", 4)
    if (this.cursor) surface.dot(...this.cursor, this.sites.brush, null, "#222", 2)
    this.explain(gauge, spins.pinned.includes(1))
  }

  explain(gauge, hasPins) {
    const state = `${Boolean(gauge)} ${hasPins}`, {system, referenceName} = this.walker
    if (state === this.explained) return
    this.explained = state
    const [up, down] = system.binary ? ["1", "0"] : ["up", "down"]
    const keys = gauge
      ? [legendKey("var(--agrees)", `as in ${referenceName}`), legendKey("var(--differs)", "opposite")]
      : [legendKey("var(--up)", up), legendKey("var(--down)", down)]
    this.legend.replaceChildren(...keys, ...this.sites.keys(hasPins))
  }

  listen() {
    const {canvas} = this.surface
    let last = null
    canvas.tabIndex = 0
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return
      canvas.setPointerCapture(event.pointerId)
      this.ink = null
      this.paint((last = this.surface.pointOf(event)))
    })
    canvas.addEventListener("pointermove", (event) => {
      if (!last || !canvas.hasPointerCapture(event.pointerId)) return
      this.paint(last, this.surface.pointOf(event))
      last = this.surface.pointOf(event)
    })
    canvas.addEventListener("keydown", (event) => this.onKey(event))
    canvas.addEventListener("blur", () => {
      this.cursor = null
      this.playground.redraw()
    })
  }

  onKey(event) {
    const direction = ARROW_KEYS[event.key]
    if (!this.sites || !(direction || event.key === "Enter" || event.key === " ")) return
    event.preventDefault()
    this.cursor = this.sites.next(this.cursor || [this.surface.width / 2, this.surface.height / 2], direction)
    this.ink = null
    if (direction) this.playground.redraw()
    else this.paint(this.cursor)
  }

  /** Apply the brush along a line. A stroke of "flip" spreads the opposite of the colour on which it began. */
  paint(from, to = from) {
    const {spins, reference} = this.walker, {brush, colour} = this.playground.settings
    if (!this.sites) return
    const gauge = (site) => (colour === "agreement" ? reference[site] : 1)
    for (const site of this.sites.along(from, to)) {
      this.ink = this.ink || -spins.values[site] * gauge(site)
      const wanted = {"flip": this.ink * gauge(site), "pin up": 1, "pin down": -1}[brush]
      if (brush !== "flip") spins.pinned[site] = brush === "unpin" ? 0 : 1
      else if (spins.pinned[site]) continue
      if (wanted === -spins.values[site]) spins.flip(site)
    }
    this.playground.touched()
  }
}
