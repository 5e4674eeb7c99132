// Play, pause and step. Playing speeds up as it goes, since late steps are short.
const FRAME_MS = 140
const GROWTH = 0.04

export function render({model, el}) {
  let timer = null
  const pause = () => {
    clearInterval(timer)
    timer = null
    play.textContent = "Play"
  }
  const go = (step) => { model.value = Math.min(step, model.end) }
  const advance = () => {
    // A lesson that is out of sight has no width.
    if (model.value === model.end || play.offsetWidth === 0) { return pause() }
    go(model.value + Math.max(1, Math.floor(GROWTH * model.value)))
  }
  const play = button("Play", () => {
    if (timer !== null) { return pause() }
    if (model.value === model.end) { go(0) }
    timer = setInterval(advance, FRAME_MS)
    play.textContent = "Pause"
  }, {className: "main"})
  const jump = (words, to) => button(words, () => { pause(); go(to()) })
  const row = make("div", {className: "buttons"},
    play, jump("Step", () => model.value + 1), jump("Start", () => 0), jump("End", () => model.end))
  el.append(make("div", {className: "control", role: "group", ariaLabel: "Algorithm 1"}, make("b", {}, "Algorithm 1"), row))
}
