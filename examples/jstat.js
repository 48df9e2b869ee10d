// npm install --prefix examples
// pvbench audit --command "node examples/jstat.js" --returns cdf
const { jStat } = require("jstat");

const lines = require("fs").readFileSync(0, "utf8").trim().split("\n");
const answers = lines.map((line) => jStat.studentt.cdf(...line.split(" ").map(Number)));
console.log(answers.map(Number).join("\n"));
