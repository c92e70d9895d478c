// A small problem's barrier tree, with the walker as a dot on it.
import {Surface, element, figure, rangeOf, setText} from "./drawing.js"
import {RandomStream, Spins} from "./spins.js"

const TRAIL = 14

/** Which branch of the tree a state is on. State k has spin i up if bit i of k is set. */
export class Valleys {
  constructor(system) {
    const spins = new Spins(system, new RandomStream(0))
    this.system = system
    this.energies = new Float64Array(2 ** system.size)
    spins.fill(() => -1)
    // In Gray's order, each state is one flip from the last.
    for (let count = 0; count < this.energies.length; count++) {
      if (count) spins.flip(31 - Math.clz32(count & -count))
      if (count % 16 === 0) spins.recount()
      this.energies[count ^ (count >> 1)] = spins.energy
    }
    this.rows = new Map(system.tree.minima.map(({state}, row) => [state, row]))
    this.branches = new Map()
  }

  /** The row of the deepest minimum that a state can reach without rising above its own energy; -1 if not drawn. */
  branchOf(state) {
    if (!this.branches.has(state)) {
      const {minima} = this.system.tree, ceiling = this.energies[state] + this.system.tolerance
      let row = this.anyMinimum(state, ceiling)
      while (row > 0 && minima[row].saddle <= ceiling) row = minima[row].joins
      this.branches.set(state, row)
    }
    return this.branches.get(state)
  }

  /** Search under the ceiling, steepest way first, until a minimum of the tree is met. */
  anyMinimum(start, ceiling) {
    const {energies} = this, seen = new Set([start]), waiting = [start]
    while (waiting.length) {
      const state = waiting.pop()
      if (this.rows.has(state)) return this.rows.get(state)
      const around = Array.from({length: this.system.size}, (_, site) => state ^ (1 << site))
      const open = around.filter((other) => energies[other] <= ceiling && !seen.has(other))
      open.forEach((other) => seen.add(other))
      waiting.push(...open.sort((one, other) => energies[other] - energies[one]))
    }
    return -1
  }
}

export class Tree {
  constructor(walker, playground, colour) {
    Object.assign(this, {walker, playground, colour, valleys: new Valleys(walker.system), trail: []})
    this.surface = new Surface("The barrier tree, with the present state as a dot", () => playground.redraw())
    this.readout = element("span", {class: "readout"})
    const header = element("header", {}, element("b", {}, "Barrier tree"), this.readout)
    const help = "Tips are minima, by energy; valleys meet where branches join. Click a tip to go there."
    const {note, minima} = walker.system.tree
    const legend = element("div", {class: "legend", title: note}, note.includes("lowest of") ? `${note} ${help}` : help)
    this.card = element("section", {class: "card tree"}, header, this.surface.box, legend)
    this.surface.canvas.addEventListener("click", (event) => {
      const [x] = this.surface.pointOf(event), away = ({place}) => Math.abs(this.scales.x(place) - x)
      walker.goTo(minima.reduce((one, other) => (away(other) < away(one) ? other : one)))
      playground.touched()
    })
  }

  draw() {
    const {surface, walker: {spins, system}} = this, {minima} = system.tree
    if (!surface.clear()) return
    const state = spins.values.reduce((bits, value, site) => bits | ((value > 0) << site), 0)
    const row = this.valleys.branchOf(state), {colours} = surface, colour = colours[this.colour]
    const highest = Math.max(system.ground, ...minima.slice(1).map(({saddle}) => saddle))
    const headroom = Math.max(0.45 * (highest - system.ground), 0.8 * system.hottest)
    const range = rangeOf([system.ground, highest + headroom])
    const {x, y, top, right} = (this.scales = surface.axes([-0.7, minima.length - 0.3], range))
    minima.forEach(({place, energy, joins, saddle}, at) => {
      const rise = at ? [[x(place), y(saddle)], [x(minima[joins].place), y(saddle)]] : [[x(place), top]]
      surface.line([[x(place), y(energy)], ...rise], colours.neutral, 2)
    })
    for (const {place, energy} of minima) {
      const isGround = energy <= system.ground + system.tolerance
      surface.dot(x(place), y(energy), 4.5, isGround ? colours.reference : colours.neutral)
    }
    const here = [row < 0 ? right : x(minima[row].place), Math.max(top, y(spins.energy))]
    if (state !== this.state) this.trail = [...this.trail.slice(-TRAIL), here]
    this.state = state
    this.trail.slice(0, -1).forEach((point, age) => surface.dot(...point, 3 + age / 4, `${colour}38`))
    if (y(spins.energy) < top) surface.text("▲", here[0], top + 2, "center", colour, "20px")
    else surface.dot(...here, 9, row < 0 ? null : colour, row < 0 ? colour : "#fff")
    setText(this.readout, this.whereabouts(row, highest))
  }

  whereabouts(row, highest) {
    const {spins: {energy}, system: {tree, ground, tolerance}} = this.walker
    if (this.playground.settings.field) return "Drawn without the field"
    if (row < 0) return "In a valley too high to be drawn"
    if (energy <= ground + tolerance) return "In a ground state"
    if (energy >= highest - tolerance) return "Above the barriers"
    if (tree.minima[row].energy <= ground + tolerance) return "In the valley of a ground state"
    return `Trapped: ${figure(tree.minima[row].saddle - energy, 3)} to climb`
  }
}
