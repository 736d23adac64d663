// An online base map. Nothing is fetched until the reader chooses one.
"use strict";

const BASE_MAPS = [
  {
    label: "Streets (online)",
    address: (z, x, y) => `https://tile.openstreetmap.org/${z}/${x}/${y}.png`,
    credit: "\u00a9 OpenStreetMap contributors",
    terms: "https://www.openstreetmap.org/copyright",
    // Its policy asks for a Referer. Without one it sends a picture of a refusal as the tile.
    needsReferer: true,
  },
  {
    label: "Satellite (online)",
    address: (z, x, y) => `https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile/${z}/${y}/${x}`,
    credit: "Powered by Esri | Imagery: Esri, Vantor, Earthstar Geographics and the GIS User Community",
    terms: "https://www.esri.com/en-us/legal/terms/data-attributions",
  },
].filter(({ needsReferer }) => !needsReferer || location.protocol.startsWith("http"));

class MapTiles {
  static MAX_ZOOM = 17;
  static MAX_KEPT = 400;
  images = new Map();

  constructor(source, onLoad, onError) {
    Object.assign(this, { source, onLoad, onError });
  }

  paint(context, view) {
    const zoom = Math.min(Math.max(Math.round(Math.log2((view.scale * WORLD) / 256)), 0), MapTiles.MAX_ZOOM);
    const across = 2 ** zoom, units = WORLD / across, pixels = units * view.scale;
    const [left, top, right, bottom] = view.box(0).map((side) => Math.floor(side / units));
    context.globalAlpha = 0.7;
    for (let row = Math.max(top, 0); row <= Math.min(bottom, across - 1); row++) {
      for (let column = left; column <= right; column++) {
        const image = this.image(this.source.address(zoom, ((column % across) + across) % across, row));
        if (!image.complete || !image.naturalWidth) continue;
        const x = Math.round(column * pixels - view.left * view.scale), y = Math.round(row * pixels - view.top * view.scale);
        const nextX = Math.round((column + 1) * pixels - view.left * view.scale), nextY = Math.round((row + 1) * pixels - view.top * view.scale);
        context.drawImage(image, x, y, nextX - x, nextY - y);
      }
    }
    context.globalAlpha = 1;
  }

  image(src) {
    if (!this.images.has(src)) {
      if (this.images.size >= MapTiles.MAX_KEPT) this.images.delete(this.images.keys().next().value);
      this.images.set(src, element("img", { onload: this.onLoad, onerror: this.onError, referrerPolicy: "origin", src }));
    }
    return this.images.get(src);
  }
}
