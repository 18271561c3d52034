<template>
  <figure :class="['beliefgraph-figure', 'beliefgraph-' + name]">
    <figcaption :title="shown.title">{{ shown.title }}</figcaption>
    <div ref="canvas" class="beliefgraph-canvas" role="img" :aria-label="shown.title"
      @pointerdown="held = true" @pointermove="notePointer" @dblclick="showAll"></div>
    <ul class="beliefgraph-legend">
      <li v-for="key in shown.legend" :title="key.label">
        <i v-if="key.shape" :class="'beliefgraph-' + key.shape" :style="{ color: key.colour }"></i>
        <span :class="{ 'beliefgraph-name': key.shape }">{{ key.label }}</span>
      </li>
    </ul>
  </figure>
</template>

<script>
// Solara's FigureEcharts starts afresh at each frame, which undoes a zoom or a drag, and it cannot
// take the functions that keep labels plain text. This draws with the same copy of ECharts.
module.exports = {
  data: () => ({ shown: { title: "", legend: [] }, held: false }),
  async mounted() {
    const jupyter = document.getElementById("jupyter-config-data");
    const base = jupyter ? JSON.parse(jupyter.textContent).baseUrl : document.body.dataset.baseUrl;
    const assets = window.solara ? window.solara.cdn : `${base || "/"}_solara/cdn`;
    const address = new URL(`${assets}/echarts@5.4.0/dist/echarts.esm.min.js`, document.baseURI);
    const echarts = await import(address.href);
    const canvas = this.$refs.canvas;
    if (!canvas) return;
    this.chart = canvas.chart = echarts.init(canvas);
    this.chart.on("click", ({ data, event }) => {
      if (data && data.agents) this.pick({ agents: data.agents, other: !!event.event.shiftKey });
    });
    this.resizing = new ResizeObserver(() => {
      this.chart.resize();
      this.drawSoon();
    });
    this.resizing.observe(canvas);
    for (const end of ["pointerup", "pointercancel"]) window.addEventListener(end, this.release);
  },
  beforeDestroy() {
    for (const end of ["pointerup", "pointercancel"]) window.removeEventListener(end, this.release);
    clearTimeout(this.timer);
    if (!this.chart) return;
    this.resizing.disconnect();
    this.chart.dispose();
  },
  watch: {
    picture() {
      this.drawSoon();
    },
  },
  methods: {
    notePointer(event) {
      this.pointerHeight = event.offsetY;
    },
    release() {
      if (this.held) this.drawSoon();
      this.held = false;
    },
    // Frames that come faster than they can be drawn are dropped, so the controls stay alive.
    drawSoon() {
      if (!this.chart || this.timer) return;
      this.timer = setTimeout(() => {
        this.timer = null;
        if (this.held) return;
        const start = performance.now();
        this.draw();
        this.restUntil = performance.now() + 8 * (performance.now() - start);
      }, (this.restUntil || 0) - performance.now());
    },
    draw() {
      const { option, ...shown } = JSON.parse(this.picture);
      const network = option.series.find((series) => series.type === "graph");
      this.shown = shown;
      option.tooltip = { ...option.tooltip, confine: true, formatter: this.describe };
      if (network) this.fit(Object.assign(network, { edges: this.unpack(network) }));
      this.labels = option.xAxis && option.xAxis.data;
      this.chart.setOption({ ...option, animation: false }, { replaceMerge: ["series"] });
      if (network) this.allowDragging(network);
    },
    // Within a bundle that names its `top` weight, heavier edges are thicker and darker.
    unpack({ data, bundles }) {
      const agents = data.filter((node) => node.agents);
      const labels = new Map(agents.map((node) => [node.agents[0], node.tip[0]]));
      return bundles.flatMap(({ edges, style, kind, top, arrow }) =>
        edges.map(([source, target, weight]) => {
          const strength = Math.abs(weight) / top;
          const graded = {
            width: style.opacity * (0.7 + 1.3 * strength),
            opacity: style.opacity * (0.45 + 0.5 * strength),
          };
          const tip = this.edgeTip(labels.get(source), labels.get(target), weight);
          return {
            source: `${source}`,
            target: `${target}`,
            agents: [source, target],
            lineStyle: top ? { ...style, ...graded } : style,
            symbolSize: arrow,
            tip: kind ? [...tip, kind] : tip,
          };
        }));
    },
    edgeTip(source, target, weight) {
      return [`${source} → ${target}`, `weight: ${+weight.toPrecision(3)}`];
    },
    fit(network) {
      const side = Math.min(this.chart.getWidth(), this.chart.getHeight());
      const drawn = this.chart.getModel() && this.chart.getModel().getSeriesByIndex(0);
      // A finger scrolls the page until it has zoomed in.
      const scrolls = matchMedia("(pointer: coarse)").matches && !(drawn && drawn.get("zoom") > 1);
      Object.assign(network, { width: side, height: side, roam: scrolls ? "scale" : true });
      network.label.formatter = ({ data }) => data.text || "";
      // The server's frames lag a drag for a moment.
      const dropped = this.dropped && network.data.find((node) => node.id === this.dropped.id);
      if (dropped && dropped.x === this.dropped.from) Object.assign(dropped, this.dropped.to);
      else this.dropped = null;
    },
    // ECharts 5.4.0 lets nodes be dragged only under its force layout, so it is switched on here.
    allowDragging(network) {
      const [low, high] = [network.data[0].x, network.data[1].x];
      const inside = (value) => Math.min(Math.max(value, low), high);
      this.chart.getModel().getSeriesByIndex(0).getData().eachItemGraphicEl((element, index) => {
        const node = network.data[index];
        if (!node.agents) return;
        element.setDraggable(true, true);
        element.on("dragend", () => {
          if (element.x === node.x && element.y === node.y) return;
          const to = { x: inside(element.x), y: inside(element.y) };
          this.dropped = { id: node.id, from: node.x, to };
          this.move({ agent: node.agents[0], ...to });
        });
      });
    },
    showAll() {
      const [first] = JSON.parse(this.picture).option.series;
      if (first && first.type === "graph") {
        this.chart.setOption({ series: [{ id: first.id, zoom: 1, center: null }] });
        this.drawSoon();
      }
    },
    // Of many lines, as many as the tooltip has room for: those nearest to the pointer.
    atStep(points) {
      const height = (point) => this.chart.convertToPixel({ yAxisIndex: 0 }, point.value[1]);
      const distance = (point) => Math.abs(height(point) - this.pointerHeight);
      const nearest = points
        .filter((point) => point.value[1] !== null)
        .sort((a, b) => distance(a) - distance(b))
        .slice(0, 5)
        .sort((a, b) => b.value[1] - a.value[1]);
      const named = nearest.map((line) => `${line.seriesName}: ${+line.value[1].toPrecision(3)}`);
      return [`step ${points[0].value[0]}`, ...named];
    },
    describe(pointed) {
      let lines = Array.isArray(pointed) ? this.atStep(pointed) : pointed.data.tip;
      if (pointed.seriesType === "heatmap") {
        const [target, source, weight] = pointed.data;
        lines = this.edgeTip(this.labels[source], this.labels[target], weight);
      }
      const box = document.createElement("div");
      box.className = "beliefgraph-tooltip";
      box.textContent = (lines || []).join("\n");
      return box;
    },
  },
};
</script>

<style id="beliefgraph-chart">
.beliefgraph-figure { min-width: 0; margin: 0; padding: 4px 6px; border: 1px solid #e1e4e8;
  border-radius: 6px; background: white; color: #222; }
.beliefgraph-figure figcaption { font-size: 14px; font-weight: 500; white-space: nowrap;
  overflow: hidden; text-overflow: ellipsis; }
/* By default, a component fits a tile of Mesa's page. */
.beliefgraph-canvas { height: var(--beliefgraph-height, 210px); contain: inline-size; }
.beliefgraph-tooltip { max-width: 220px; font-size: 12px; line-height: 1.4; white-space: pre-wrap;
  overflow-wrap: anywhere; color: #222; }
.beliefgraph-figure .beliefgraph-legend { display: flex; flex-wrap: wrap; gap: 0 10px; padding: 0;
  min-height: 18px; font-size: 12px; list-style: none; }
.beliefgraph-legend li { display: flex; align-items: center; gap: 4px; min-width: 0; }
.beliefgraph-legend .beliefgraph-name { max-width: 170px; white-space: nowrap; overflow: hidden;
  text-overflow: ellipsis; }
.beliefgraph-legend i { flex: none; width: 11px; height: 11px; }
.beliefgraph-disc { border-radius: 50%; background: currentColor; }
.beliefgraph-ring { border-radius: 50%; border: 2px solid; }
.beliefgraph-dashed { border-radius: 50%; border: 1.5px dashed; }
.beliefgraph-square { border: 1px solid; }
.beliefgraph-diamond { border: 1px solid; transform: rotate(45deg) scale(0.85); }
.beliefgraph-legend .beliefgraph-line { width: 14px; height: 3px; background: currentColor; }
.beliefgraph-pair { display: grid; gap: 8px;
  grid-template-columns: repeat(auto-fit, minmax(var(--beliefgraph-least, 120px), 1fr)); }
</style>
