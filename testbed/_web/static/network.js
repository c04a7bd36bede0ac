// The network at one moment, built up from changes in the format of a recording.

const LAYERS = ["links", "stale", "full_power"];
const keyOf = (link) => link[0] * 65536 + link[1];

export class Network {
  nodes = new Map();
  links = new Map();
  stale = new Map();
  full_power = new Map();
  figures = null;
  /** When each recently added link appeared, by the browser's clock. */
  fresh = new Map();
  /** Rises whenever the full-power graph would look different. */
  backdropVersion = 0;

  /** Returns a function that takes the change back. */
  apply(change, isNews = false) {
    const figures = this.figures;
    const earlier = [];
    const put = (table, key, value) => {
      earlier.push([table, key, table.get(key)]);
      store(table, key, value);
    };
    for (const [address, name, x, y, state, power] of change.nodes ?? []) {
      const known = this.nodes.get(address);
      if (known?.x !== x || known?.y !== y) this.backdropVersion += 1;
      put(this.nodes, address, { address, name, x, y, state, power });
    }
    for (const layer of LAYERS) {
      for (const link of change[layer]?.drop ?? []) put(this[layer], keyOf(link), undefined);
      for (const link of change[layer]?.add ?? []) put(this[layer], keyOf(link), link);
    }
    if (change.full_power) this.backdropVersion += 1;
    if (isNews) {
      for (const link of change.links?.add ?? []) this.fresh.set(keyOf(link), performance.now());
      for (const link of change.links?.drop ?? []) this.fresh.delete(keyOf(link));
    }
    const { time_s, mean_power_mw, mean_degree, pieces, split, settled } = change;
    this.figures = { time_s, mean_power_mw, mean_degree, pieces, split, settled };
    return () => {
      for (const [table, key, value] of earlier.reverse()) store(table, key, value);
      this.figures = figures;
      this.fresh.clear();
      this.backdropVersion += 1;
    };
  }

  linkedTo(address) {
    const own = [...this.links.values()].filter((link) => link.includes(address));
    return own.map(([one, other]) => this.nodes.get(one === address ? other : one));
  }

  /** The ends of the colour scale, in round numbers so that it seldom changes. */
  powerRange() {
    let [least, most] = [-10, 20];
    for (const { power } of this.nodes.values()) {
      if (power !== null) [least, most] = [Math.min(least, power), Math.max(most, power)];
    }
    return [Math.floor(least / 10) * 10, Math.ceil(most / 10) * 10];
  }
}

function store(table, key, value) {
  if (value === undefined) table.delete(key);
  else table.set(key, value);
}
