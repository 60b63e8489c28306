// Reads lines of "TOPIC HEX" and prints each as the reference library decodes it, or with an
// argument prints a command that asks for a rebirth.
const codec = require("sparkplug-payload").get("spBv1.0");

if (process.argv[2]) {
  const metrics = [{name: "Other", type: "Double", value: 1}, {name: "Node Control/Rebirth", type: "Boolean", value: true}];
  process.stdout.write(codec.encodePayload({timestamp: Date.now(), metrics}));
} else {
  for (const line of require("fs").readFileSync(0, "utf8").trim().split("\n")) {
    const [topic, hex] = line.split("\t");
    const payload = codec.decodePayload(Buffer.from(hex, "hex"));
    const metrics = (payload.metrics || []).map(m => `${m.name}:${m.type}=${m.value}`);
    const timely = Math.abs(Number(payload.timestamp) - Date.now()) < 600000;
    console.log([topic, `seq=${payload.seq}`, ...metrics].join(" ") + (timely ? "" : " UNTIMELY"));
  }
}
