// Yield, cost and histograms of the virtual cells, as sliders and limits change.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const { count, inputs, metrics } = data;
  const root = document.getElementById("explorer");
  const BINS = 48, WIDTH = 240, HEIGHT = 60;
  const TODAY = 0, PLANNED = 1;
  const part = (parent, name) => parent.querySelector(`[data-part="${name}"]`);
  const digits = (value, n = 3) => String(Number(value.toPrecision(n)));
  const withUnit = (text, unit) => (unit === "" || unit === "%" ? text + unit : `${text} ${unit}`);
  const fromSi = (unit, value) => (value - unit.offset) / unit.scale;
  const unpacked = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

  // As `passing` in sentences/wording.py.
  function percent(share) {
    const isHigh = share > 0.999 && share < 1 - 1e-6;
    const decimals = isHigh ? Math.min(-1 - Math.floor(Math.log10(1 - share)), 4) : 1;
    return `${(100 * share).toFixed(decimals)}%`;
  }

  // An input's polynomials at every cell, by the recurrence in uq/basis.py.
  function set(input, factor, shift) {
    input.factor = factor;
    input.shift = shift;
    input.polynomials = [null, ...input.shifts.map(() => new Float64Array(count))];
    for (let cell = 0; cell < input.distances.length; cell++) {
      let x = input.mean + shift + factor * input.width * input.distances[cell];
      if (input.origin !== null) x = Math.log(Math.max(x - input.origin, 1e-300));
      for (let n = 0, before = 0, value = 1; n < input.shifts.length; n++) {
        const grown = (x - input.shifts[n]) * value - (n ? input.scales[n - 1] * before : 0);
        before = value;
        value = input.polynomials[n + 1][cell] = grown / input.scales[n];
      }
    }
    showSlider(input.slider, factor, withUnit(`±${digits(factor * input.tolerance)}`, input.toleranceUnit));
    if (input.mover) {
      const mean = digits(fromSi(input.unit, input.mean + shift), 4);
      showSlider(input.mover, shift / input.reach, withUnit(mean, input.unit.name));
    }
  }

  function showSlider(slider, value, text) {
    slider.value = value;
    slider.setAttribute("aria-valuetext", text);
    part(slider.parentElement, "setting").textContent = text;
  }

  function sumOf(terms) {
    const values = new Float64Array(count), product = new Float64Array(count);
    for (const [coefficient, factors] of terms) {
      product.fill(coefficient);
      for (const [k, degree] of factors) {
        const polynomial = inputs[k].polynomials[degree];
        for (let cell = 0; cell < count; cell++) product[cell] *= polynomial[cell];
      }
      for (let cell = 0; cell < count; cell++) values[cell] += product[cell];
    }
    return values;
  }

  // A poorly fitted metric's polynomial gives its rank, and a table the value at that rank.
  function linked(link, score) {
    const [first, last] = data.scores;
    const place = ((score - first) / (last - first)) * (link.length - 1);
    const below = Math.min(Math.max(Math.floor(place), 0), link.length - 2);
    return link[below] + (place - below) * (link[below + 1] - link[below]);
  }

  function evaluate() {
    for (const metric of metrics) {
      metric.abilities = sumOf(metric.ability);
      metric.values = sumOf(metric.terms).map((value, cell) => {
        const own = metric.link ? linked(metric.link, value) : value;
        return fromSi(metric.unit, own + (metric.additions[cell] ?? 0));
      });
    }
  }

  // An empty or half-typed field is no limit. A comma is a decimal mark.
  function limitIn(field, none) {
    const text = field.value.trim().replace(",", ".").replace("−", "-");
    const isNumber = text !== "" && Number.isFinite(Number(text));
    field.setAttribute("aria-invalid", text !== "" && !isNumber);
    return isNumber ? Number(text) : none;
  }

  const limitsOf = (metric) => [limitIn(metric.low, -Infinity), limitIn(metric.high, Infinity)];

  // The share of the virtual cells that pass all specs, and then each.
  function countedRates() {
    const rejected = new Uint8Array(count);
    const rates = metrics.map((metric) => {
      const [low, high] = limitsOf(metric);
      let passed = 0;
      for (let cell = 0; cell < count; cell++) {
        const value = metric.values[cell];
        if (value >= low && value <= high && metric.abilities[cell] >= 0) passed++;
        else rejected[cell] = 1;
      }
      return passed / count;
    });
    return [1 - rejected.reduce((a, b) => a + b, 0) / count, ...rates];
  }

  // The tables' rates are checked by simulation. Counted rates are bent to pass through them.
  function corrected(rate, k) {
    const known = data.tabled.map((rates, when) => [counted[when][k], rates[k]]);
    const top = Math.max(data.intact[k], ...known.map(([, tabled]) => tabled));
    const points = [[0, 0], ...known.sort((a, b) => a[0] - b[0]), [1, top]];
    const next = Math.max(points.findIndex(([x]) => x >= rate), 1);
    const [[x0, y0], [x1, y1]] = [points[next - 1], points[next]];
    return x1 > x0 ? y0 + ((rate - x0) / (x1 - x0)) * (y1 - y0) : y0;
  }

  const settingOf = (input, when) => (when === PLANNED ? input.planned : { factor: 1, shift: 0 });

  function shownRates() {
    const hasOwnLimits = metrics.every((metric) => {
      const [low, high] = limitsOf(metric);
      return low === (metric.min ?? -Infinity) && high === (metric.max ?? Infinity);
    });
    const isAt = (when) => inputs.every((input) => {
      const { factor, shift } = settingOf(input, when);
      return input.factor === factor && input.shift === shift;
    });
    const tabled = hasOwnLimits && data.tabled.find((_, when) => isAt(when));
    return tabled || countedRates().map(corrected);
  }

  function histogram(values, from, to) {
    const bins = new Array(BINS).fill(0);
    for (const value of values) {
      const bin = Math.floor(((value - from) / (to - from)) * BINS);
      if (bin >= 0 && bin < BINS) bins[bin]++;
    }
    return bins;
  }

  function extentOf(values) {
    const sorted = values.slice().sort();
    const least = sorted[2], most = sorted[count - 3];
    const margin = most > least ? 0 : 1e-3 * Math.abs(most) || 1;
    return [least - margin, most + margin];
  }

  function draw(metric, low, high) {
    const [least, most] = metric.extent, reach = most - least;
    const near = [least, most, ...[low, high].filter((x) => x > least - reach && x < most + reach)];
    const from = Math.min(...near) - 0.04 * reach, to = Math.max(...near) + 0.04 * reach;
    const [today, now] = [metric.today, metric.values].map((values) => histogram(values, from, to));
    const top = Math.max(...today, ...now, 1);
    const outline = (bins) => `M0 ${HEIGHT}` + bins.map((n, k) =>
      `V${(HEIGHT * (1 - (0.96 * n) / top)).toFixed(1)}H${((k + 1) * WIDTH) / BINS}`).join("") + `V${HEIGHT}`;
    const x = (value) => Math.min(Math.max(((value - from) / (to - from)) * WIDTH, 0), WIDTH);
    const show = (name, path) => part(metric.element, name).setAttribute("d", path);
    show("today", outline(today));
    show("now", outline(now));
    show("rejected", `M0 0H${x(low)}V${HEIGHT}H0ZM${WIDTH} 0H${x(high)}V${HEIGHT}H${WIDTH}Z`);
    const decimals = Math.min(Math.max(1 - Math.floor(Math.log10(to - from)), 0), 12);
    part(metric.element, "from").textContent = from.toFixed(decimals);
    part(metric.element, "to").textContent = withUnit(to.toFixed(decimals), metric.unit.name);
  }

  function costOf(input) {
    const reach = input.shift > 0 ? input.mayRaise : input.mayLower;
    const moving = input.shift ? (input.costToMove * Math.abs(input.shift)) / reach : 0;
    return (input.cost ?? 0) * (1 / input.factor - 1) + moving;
  }

  function show() {
    const [whole, ...each] = shownRates();
    metrics.forEach((metric, k) => {
      const [low, high] = limitsOf(metric);
      part(metric.element, "passing").textContent = low > high ? "min is above max" : `${percent(each[k])} pass`;
      draw(metric, low, high);
    });
    const cost = inputs.reduce((sum, input) => sum + costOf(input), 0);
    const unpriced = inputs.some((input) => input.cost === null && input.factor < 1);
    part(root, "yield").textContent = percent(whole);
    part(root, "cost").textContent = digits(cost) + (unpriced ? " + unpriced" : "");
  }

  function goTo(when) {
    for (const input of inputs) set(input, settingOf(input, when).factor, settingOf(input, when).shift);
    for (const metric of metrics) {
      metric.low.value = metric.min ?? "";
      metric.high.value = metric.max ?? "";
    }
    evaluate();
  }

  function follow(input, factor, shift) {
    set(input, factor, shift);
    evaluate();
    show();
  }

  inputs.forEach((input, k) => {
    input.distances = unpacked(input.cells);
    input.reach = Math.max(input.mayLower, input.mayRaise);
    input.slider = document.getElementById(`tolerance-${k}`);
    input.mover = document.getElementById(`mean-${k}`);
    input.slider.addEventListener("input", () => follow(input, input.slider.valueAsNumber, input.shift));
    input.mover?.addEventListener("input", () => follow(input, input.factor, input.mover.valueAsNumber * input.reach));
  });
  metrics.forEach((metric, k) => {
    metric.additions = unpacked(metric.added);
    metric.element = document.getElementById(`spec-${k}`);
    [metric.low, metric.high] = metric.element.querySelectorAll("input");
    for (const field of [metric.low, metric.high]) field.addEventListener("input", show);
  });

  const counted = [];
  for (const when of [PLANNED, TODAY]) {
    goTo(when);
    counted[when] = countedRates();
    for (const metric of metrics) {
      const ends = [...extentOf(metric.values), ...(metric.extent ?? [])];
      metric.extent = [Math.min(...ends), Math.max(...ends)];
      metric.today = metric.values;
    }
  }
  part(root, "reset").addEventListener("click", () => { goTo(TODAY); show(); });
  part(root, "apply")?.addEventListener("click", () => { goTo(PLANNED); show(); });
  show();
  root.hidden = false;
})();
