// Mouse, touch and keyboard control of a CanvasMap.
"use strict";

function listenForGestures(map) {
  const { canvas, view } = map;
  const pointers = new Map();
  const at = (event) => {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  };
  let travelled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [x, y] = at(event);
    if (!pointers.has(event.pointerId)) return map.hover(x, y);
    const [fromX, fromY] = pointers.get(event.pointerId);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - fromX, y - fromY);
    view.pan((x - fromX) / pointers.size, (y - fromY) / pointers.size);
    if (other) {
      const apart = (px, py) => Math.max(Math.hypot(px - other[0], py - other[1]), 1);
      view.zoom(apart(x, y) / apart(fromX, fromY), (x + other[0]) / 2, (y + other[1]) / 2);
    }
    map.moved();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < 6) map.click(...at(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => (map.tip.hidden = true));
  canvas.addEventListener("dblclick", (event) => map.zoom(2, ...at(event)));

  // A reader who is scrolling the page past the map keeps scrolling.
  let scrollingUntil = 0;
  const keepScrolling = () => (scrollingUntil = performance.now() + 350);
  addEventListener("wheel", (event) => event.defaultPrevented || keepScrolling(), { passive: true });
  canvas.addEventListener("wheel", (event) => {
    if (performance.now() < scrollingUntil && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    map.zoom(2 ** Math.min(Math.max(-pixels / 250, -1), 1), ...at(event));
  }, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if ((!step && !factor) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (step) view.pan(...step);
    map.zoom(factor ?? 1);
  });

  const actions = { in: () => map.zoom(2), out: () => map.zoom(0.5), home: () => map.showAll() };
  for (const button of map.root.querySelectorAll("[data-action]")) {
    button.addEventListener("click", actions[button.dataset.action]);
  }
}
