"use strict";
// Shows a chart's numbers under the pointer, or with the arrow keys.
{
  const tip = Object.assign(document.createElement("div"), { className: "tip", role: "status", hidden: true });
  const rule = Object.assign(document.createElement("div"), { className: "rule", hidden: true });
  document.body.append(rule, tip);
  const hide = () => (tip.hidden = rule.hidden = true);
  const periodsOf = (image) =>
    (image.periods ??= JSON.parse(image.dataset.readings).flatMap(({ box, periods }) =>
      periods.map(([x, ...lines]) => ({ box, x, lines }))));

  function show(image, { box, x, lines }) {
    const frame = image.getBoundingClientRect();
    const left = frame.left + x * frame.width, top = scrollY + frame.top + box[1] * frame.height;
    tip.textContent = lines.join("\n");
    tip.hidden = rule.hidden = false;
    const side = left > innerWidth / 2 || x > 0.5 ? left - tip.offsetWidth - 8 : left + 8;
    Object.assign(tip.style, { left: scrollX + Math.max(side, 0) + "px", top: top + "px" });
    const height = (box[3] - box[1]) * frame.height + "px";
    Object.assign(rule.style, { left: scrollX + left + "px", top: top + "px", height });
  }

  for (const kind of ["pointermove", "pointerdown"]) addEventListener(kind, ({ target, clientX, clientY }) => {
    if (!target.dataset?.readings) return hide();
    const frame = target.getBoundingClientRect();
    const x = (clientX - frame.left) / frame.width, y = (clientY - frame.top) / frame.height;
    const near = periodsOf(target).filter(({ box }) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3]);
    near.sort((a, b) => Math.abs(a.x - x) - Math.abs(b.x - x));
    near.length ? show(target, near[0]) : hide();
  });
  addEventListener("keydown", ({ target, key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step || !target.dataset?.readings) return hide();
    const periods = periodsOf(target);
    target.place = ((target.place ?? (step > 0 ? -1 : 0)) + step + periods.length) % periods.length;
    show(target, periods[target.place]);
  });
}
