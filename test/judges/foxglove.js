// Reads {encoding, name, schema, data} on standard input. Answers with the message as decoded by that schema and by
// Foxglove's published one, and with Foxglove's own bytes for it.
const { parse } = require("@foxglove/rosmsg");
const { parseIDL } = require("@foxglove/omgidl-parser");
const published = require("@foxglove/schemas/internal");
const { generateOmgIdl } = require("./node_modules/@foxglove/schemas/dist/internal/generateOmgIdl.js");

const { CameraCalibration, Timestamp } = published.foxgloveMessageSchemas;
const given = JSON.parse(require("fs").readFileSync(0, "utf8"));

function codec(schema) {
  if (given.encoding === "omgidl") {
    const { MessageReader, MessageWriter } = require("@foxglove/omgidl-serialization");
    const definitions = parseIDL(schema);
    return [new MessageReader(given.name, definitions), new MessageWriter(given.name, definitions)];
  }
  const ros2 = given.encoding === "ros2";
  const { MessageReader, MessageWriter } = require(`@foxglove/rosmsg${ros2 ? "2" : ""}-serialization`);
  const definitions = parse(schema, { ros2 });
  return [new MessageReader(definitions), new MessageWriter(definitions)];
}

function publishedSchema() {
  if (given.encoding === "omgidl") {
    const time = generateOmgIdl(Timestamp).replace("struct Timestamp", "struct Time");
    return (time + generateOmgIdl(CameraCalibration)).replace(/#include.*/g, "");
  }
  return published.generateRosMsgMergedSchema(CameraCalibration, { rosVersion: given.encoding === "ros2" ? 2 : 1 });
}

function judge() {
  if (given.encoding === "json") return published.generateJsonSchema(CameraCalibration);
  const [reader, writer] = codec(publishedSchema());
  const data = Uint8Array.from(given.data);
  const message = reader.readMessage(data);
  return { message, byOurSchema: codec(given.schema)[0].readMessage(data), data: writer.writeMessage(message) };
}

console.log(JSON.stringify(judge(), (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value)));
