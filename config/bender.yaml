# A SIMULATED design study: a polar pair, and the same with a second pair at 70°. Needs no data.
# The satellites and their instruments are in missions/bender.yaml; docs/simulation.md walks through changing them.
output: results/bender
start: 2021-03-01
end: 2021-03-07
max_degree: 40
prior: {model: EGM2008, max_degree: 60}
simulate:
  mission: bender
  folder: results/bender/simulated
  quick_look: beside
  regions:  # west, south, east, north
    amazon: [-75, -15, -50, 3]
    congo: [15, -10, 30, 5]
    greenland: [-58, 61, -22, 82]
solutions:
  polar: {datasets: [polar]}
  both: {datasets: [polar, inclined]}
