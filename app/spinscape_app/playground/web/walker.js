// One system as it runs: its spins, its clock and the measurements that the charts draw.
import {Spins, unpacked} from "./spins.js"

export const SAMPLES_KEPT = 600
const TEMPERATURES_KEPT = 400
const ATTEMPTS_AVERAGED = 300

export class Walker {
  constructor(system, random) {
    this.system = system
    this.spins = new Spins(system, random)
    /** What agreement is measured against. With nothing better, it is the lowest state of any frame so far. */
    this.reference = system.reference ? unpacked(system.reference.spins, Int8Array) : this.spins.values.slice()
    this.referenceName = system.reference ? system.reference.name : "the lowest state seen here"
    this.lowest = this.spins.energy
    /** The last few anneals, as {sweeps, energy}. */
    this.anneals = []
    this.restart("random")
  }

  /** Unpin everything, forget the measurements, and go to a state: "random", "up", "down", "best" or "trap". */
  restart(start) {
    const {spins, system} = this
    spins.pinned.fill(0)
    if (start === "up" || start === "down") spins.fill(() => (start === "up" ? 1 : -1))
    else if (start === "best") spins.fill((site) => this.reference[site])
    else if (start === "trap" && system.tree) this.goTo(worstTrap(system))
    else spins.shuffle()
    Object.assign(this, {sweeps: 0, owed: 0, tried: 0, taken: 0, measured: 0, samples: [], visits: []})
  }

  /** Go to a minimum of the barrier tree. */
  goTo(minimum) {
    this.spins.fill((site) => ((minimum.state >> site) & 1 ? 1 : -1))
  }

  /** Run for some sweeps, of one attempt a spin. What is left of an attempt is carried over. */
  advance(sweeps, temperature, field) {
    this.owed += sweeps * this.spins.size
    const count = Math.floor(this.owed + 1e-6)
    this.owed -= count
    this.taken += this.spins.attempt(count, temperature, field)
    this.tried += count
    this.sweeps += sweeps
  }

  /** Add a sample of the present state, and count it towards the mean energy at this temperature. */
  measure(temperature, field) {
    const {spins, system, samples} = this
    if (++this.measured % 64 === 0) spins.recount()
    if (spins.energy < this.lowest - system.tolerance) {
      this.lowest = spins.energy
      if (!system.reference) this.reference.set(spins.values)
    }
    const isExact = system.exact && field === 0 && !spins.pinned.includes(1)
    const exactly = (name) => (isExact ? interpolated(system.exact.temperature, system.exact[name], temperature) : NaN)
    const energy = (spins.energy - field * spins.total) / spins.size
    // While the clock stands still, a sample takes the last one's place, and no temperature counts as visited.
    if (samples.length && samples[samples.length - 1].sweeps === this.sweeps) samples.pop()
    if (this.visits.length && this.visits[this.visits.length - 1].since === this.sweeps) this.visits.pop()
    samples.push({
      sweeps: this.sweeps,
      energy,
      magnetisation: spins.total / spins.size,
      overlap: spins.overlap(this.reference),
      acceptance: this.taken / this.tried,
      exactEnergy: exactly("energy"),
      exactOrder: exactly("order"),
    })
    if (samples.length > SAMPLES_KEPT) samples.shift()
    // A frame of a small problem holds a few attempts only, so earlier ones count too.
    const kept = Math.min(1, ATTEMPTS_AVERAGED / this.tried)
    this.tried *= kept
    this.taken *= kept
    this.visit(temperature, field, energy)
    this.isExact = isExact
  }

  noteAnneal(sweeps) {
    this.spins.recount()
    this.anneals = [...this.anneals.slice(-2), {sweeps, energy: this.spins.energy}]
  }

  /** Later samples weigh more, so that the mean forgets how the system came to this temperature. */
  visit(temperature, field, energy) {
    let last = this.visits[this.visits.length - 1]
    if (last && last.field !== field) this.visits = []
    if (!last || last.field !== field || last.temperature !== temperature) {
      this.visits.push((last = {temperature, field, energy, count: 0, since: this.sweeps}))
    }
    last.energy += (2 * (energy - last.energy)) / (++last.count + 1)
    // Thinning keeps the whole of a long anneal in the picture.
    if (this.visits.length > TEMPERATURES_KEPT) this.visits = this.visits.filter((_, at) => at % 2 === 0)
  }
}

/** The minimum above the ground energy with the highest barrier; failing that, the last ground state. */
function worstTrap({tree: {minima}, ground, tolerance}) {
  const barrier = (minimum) => minimum.saddle - minimum.energy
  const traps = minima.filter((minimum) => minimum.energy > ground + tolerance)
  return traps.sort((one, other) => barrier(other) - barrier(one))[0] || minima[minima.length - 1]
}

/** A tabulated curve's value, or NaN where it has none. */
function interpolated(xs, ys, x) {
  const above = xs.findIndex((value) => value > x)
  if (!ys || above < 1) return NaN
  return ys[above - 1] + ((ys[above] - ys[above - 1]) * (x - xs[above - 1])) / (xs[above] - xs[above - 1])
}
