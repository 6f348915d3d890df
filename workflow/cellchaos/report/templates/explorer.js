// Yield, cost and histograms of the virtual cells, as sliders and limits change.
"use strict";
(() => {
  const { count, inputs, metrics } = JSON.parse(document.getElementById("explorer-data").textContent);
  const root = document.getElementById("explorer");
  const BINS = 48, WIDTH = 240, HEIGHT = 60;
  const part = (parent, name) => parent.querySelector(`[data-part="${name}"]`);
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const digits = (value, n = 3) => String(Number(value.toPrecision(n)));

  // An input's polynomials at every cell, by the recurrence in uq/basis.py.
  function tighten(input, factor) {
    input.factor = factor;
    input.polynomials = [null, ...input.shifts.map(() => new Float64Array(count))];
    for (let cell = 0; cell < input.distances.length; cell++) {
      let x = input.mean + factor * input.width * input.distances[cell];
      if (input.origin !== null) x = Math.log(Math.max(x - input.origin, 1e-300));
      for (let n = 0, before = 0, value = 1; n < input.shifts.length; n++) {
        const grown = (x - input.shifts[n]) * value - (n ? input.scales[n - 1] * before : 0);
        before = value;
        value = input.polynomials[n + 1][cell] = grown / input.scales[n];
      }
    }
    const text = `±${digits(factor * input.tolerance)} ${input.unit}`;
    part(input.element, "tolerance").textContent = text;
    input.slider.value = factor;
    input.slider.setAttribute("aria-valuetext", text);
  }

  function evaluate(metric) {
    const values = new Float64Array(count), product = new Float64Array(count);
    for (const [coefficient, factors] of metric.terms) {
      product.fill(coefficient);
      for (const [k, degree] of factors) {
        const polynomial = inputs[k].polynomials[degree];
        for (let cell = 0; cell < count; cell++) product[cell] *= polynomial[cell];
      }
      for (let cell = 0; cell < count; cell++) values[cell] += product[cell];
    }
    return values;
  }

  // An empty or half-typed field is no limit.
  const limitIn = (field, none) => (Number.isFinite(field.valueAsNumber) ? field.valueAsNumber : none);

  function histogram(values, from, to) {
    const bins = new Array(BINS).fill(0);
    for (const value of values) {
      const bin = Math.floor(((value - from) / (to - from)) * BINS);
      if (bin >= 0 && bin < BINS) bins[bin]++;
    }
    return bins;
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
    part(metric.element, "to").textContent = `${to.toFixed(decimals)} ${metric.unit}`;
  }

  function judge() {
    const rejected = new Uint8Array(count);
    for (const metric of metrics) {
      const low = limitIn(metric.low, -Infinity), high = limitIn(metric.high, Infinity);
      let passed = 0;
      for (let cell = 0; cell < count; cell++) {
        if (metric.values[cell] >= low && metric.values[cell] <= high) passed++;
        else rejected[cell] = 1;
      }
      part(metric.element, "passing").textContent = low > high ? "min is above max" : `${percent(passed / count)} pass`;
      draw(metric, low, high);
    }
    const cost = inputs.reduce((sum, input) => sum + (input.cost ?? 0) * (1 / input.factor - 1), 0);
    const unpriced = inputs.some((input) => input.cost === null && input.factor < 1);
    part(root, "yield").textContent = percent(1 - rejected.reduce((a, b) => a + b, 0) / count);
    part(root, "cost").textContent = digits(cost) + (unpriced ? " + unpriced" : "");
  }

  function update() {
    for (const metric of metrics) metric.values = evaluate(metric);
    judge();
  }

  function reset() {
    for (const input of inputs) tighten(input, 1);
    for (const metric of metrics) [metric.low.value, metric.high.value] = [metric.min ?? "", metric.max ?? ""];
  }

  inputs.forEach((input, k) => {
    input.distances = new Float32Array(Uint8Array.from(atob(input.cells), (c) => c.charCodeAt(0)).buffer);
    input.slider = document.getElementById(`tolerance-${k}`);
    input.element = input.slider.parentElement;
    input.slider.addEventListener("input", () => { tighten(input, input.slider.valueAsNumber); update(); });
  });
  metrics.forEach((metric, k) => {
    metric.element = document.getElementById(`spec-${k}`);
    [metric.low, metric.high] = metric.element.querySelectorAll("input");
    metric.element.addEventListener("input", judge);
  });
  reset();
  for (const metric of metrics) {
    metric.today = evaluate(metric).sort();
    const [least, most] = [metric.today[2], metric.today[count - 3]];
    const margin = most > least ? 0 : 1e-3 * Math.abs(most) || 1;
    metric.extent = [least - margin, most + margin];
  }
  part(root, "reset").addEventListener("click", () => { reset(); update(); });
  part(root, "apply")?.addEventListener("click", () => {
    for (const input of inputs) tighten(input, input.planned);
    update();
  });
  update();
  root.hidden = false;
})();
