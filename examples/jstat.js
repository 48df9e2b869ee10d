// npm install --prefix examples
// pvbench audit --command "node examples/jstat.js" --returns cdf
// pvbench audit --command "node examples/jstat.js inv" --returns quantile
const { jStat } = require("jstat");

const answer = jStat.studentt[process.argv[2] ?? "cdf"];
const lines = require("fs").readFileSync(0, "utf8").trim().split("\n");
const answers = lines.map((line) => answer(...line.split(" ").map(Number)));
console.log(answers.map(Number).join("\n"));
