// The physics: single-spin Metropolis dynamics of one problem. Nothing here touches the page.

const ARRAY_KINDS = {i1: Int8Array, u2: Uint16Array, i4: Int32Array, f4: Float32Array, f8: Float64Array}

/** An array as Python packed it, copied into one of the given type. */
export function unpacked({kind, bytes}, Type) {
  const text = atob(bytes), octets = new Uint8Array(text.length)
  for (let at = 0; at < text.length; at++) octets[at] = text.charCodeAt(at)
  return new Type(new ARRAY_KINDS[kind](octets.buffer))
}

/** Numbers uniform in [0, 1), from Blackman and Vigna's xoshiro128**. */
export class RandomStream {
  constructor(seed) {
    this.words = Int32Array.of(seed, 0x243f6a88, 0x13198a2e, 0x03707344)
    for (let round = 0; round < 32; round++) this.next()
  }

  next() {
    const {words} = this, drawn = Math.imul(rotated(Math.imul(words[1], 5), 7), 9), carried = words[1] << 9
    words[2] ^= words[0]
    words[3] ^= words[1]
    words[1] ^= words[2]
    words[0] ^= words[3]
    words[2] ^= carried
    words[3] = rotated(words[3], 11)
    return (drawn >>> 0) / 4294967296
  }
}

const rotated = (word, by) => (word << by) | (word >>> (32 - by))

/** A state of a system from `describe`. Its `energy` is the problem's own: a field h adds -h × `total` to that. */
export class Spins {
  constructor(system, random) {
    const sparse = (arrays) => arrays.map((array, at) => unpacked(array, at < 2 ? Int32Array : Float64Array))
    this.system = system
    this.random = random
    this.size = system.size
    this.linear = unpacked(system.linear, Float64Array)
    this.couplings = sparse(system.couplings)
    this.terms = sparse(system.terms)
    this.termsAt = this.terms[2].length ? Array.from(this.linear, () => []) : null
    const [starts, sites, weights] = this.terms
    weights.forEach((_, term) => {
      for (let at = starts[term]; at < starts[term + 1]; at++) this.termsAt[sites[at]].push(term)
    })
    this.values = new Int8Array(this.size)
    this.pinned = new Uint8Array(this.size)
    // The energy's slope along each spin, but for the higher-order terms. It makes a refused flip cheap.
    this.slopes = new Float64Array(this.size)
    this.shuffle()
  }

  /** Set every spin that is not pinned to `valueAt(site)`. */
  fill(valueAt) {
    for (let site = 0; site < this.size; site++) if (!this.pinned[site]) this.values[site] = valueAt(site)
    this.recount()
  }

  shuffle() {
    this.fill(() => (this.random.next() < 0.5 ? 1 : -1))
  }

  /** Work out afresh what `flip` keeps up to date, which clears its rounding errors. */
  recount() {
    const {values, linear} = this, [starts, neighbours, weights] = this.couplings
    let energy = this.system.offset, total = 0
    for (let site = 0; site < this.size; site++) {
      let pull = 0
      for (let at = starts[site]; at < starts[site + 1]; at++) pull += weights[at] * values[neighbours[at]]
      this.slopes[site] = linear[site] + pull
      energy += values[site] * (linear[site] + pull / 2)
      total += values[site]
    }
    for (let term = 0; term < this.terms[2].length; term++) energy += this.termWithout(term, -1)
    this.energy = energy
    this.total = total
  }

  /** A higher-order term's value, with one site's factor left out. */
  termWithout(term, site) {
    const {terms, values} = this, starts = terms[0], sites = terms[1], ofBits = this.system.termsOfBits
    let product = terms[2][term]
    for (let at = starts[term]; at < starts[term + 1]; at++) {
      if (sites[at] !== site && values[sites[at]] < 0) product = ofBits ? 0 : -product
    }
    return product
  }

  /** What flipping a site would add to `energy`. */
  cost(site) {
    let slope = this.slopes[site]
    if (this.termsAt) {
      const half = this.system.termsOfBits ? 0.5 : 1
      for (const term of this.termsAt[site]) slope += half * this.termWithout(term, site)
    }
    return -2 * this.values[site] * slope
  }

  flip(site, cost = this.cost(site)) {
    const {couplings, slopes} = this, neighbours = couplings[1], weights = couplings[2]
    const change = -2 * this.values[site], end = couplings[0][site + 1]
    for (let at = couplings[0][site]; at < end; at++) slopes[neighbours[at]] += change * weights[at]
    this.values[site] += change
    this.total += change
    this.energy += cost
  }

  /**
   * Try some flips, and return how many were taken. The sites are drawn at random: in a fixed order, a small
   * ferromagnet has cycles of states that it never enters or leaves. A level flip is taken even at zero temperature.
   */
  attempt(count, temperature, field) {
    const {values, pinned, size, random} = this, level = this.system.tolerance, hopeless = 25 * temperature
    let taken = 0
    for (let tried = 0; tried < count; tried++) {
      const site = (random.next() * size) | 0
      if (pinned[site]) continue
      const cost = this.cost(site), rise = cost + 2 * field * values[site]
      if (rise <= level || (rise < hopeless && random.next() < Math.exp(-rise / temperature))) {
        this.flip(site, cost)
        taken++
      }
    }
    return taken
  }

  /** The mean product with another state's spins: 1 if they agree everywhere, -1 if nowhere. */
  overlap(other) {
    let sum = 0
    for (let site = 0; site < this.size; site++) sum += this.values[site] * other[site]
    return sum / this.size
  }
}
