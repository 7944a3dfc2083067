// Serves a GeoJSON file through Koop on the loopback address, and prints the layer's address. Usage: node koop.js FILE
const Koop = require("@koopjs/koop-core");
const text = require("fs").readFileSync(process.argv[2], "utf8");

class Model {
  getData(_request, callback) {
    const collection = JSON.parse(text);
    collection.features.forEach((feature, place) => (feature.properties.OBJECTID = 2 * place + 1));
    callback(null, { ...collection, metadata: { name: "Town", idField: "OBJECTID", maxRecordCount: 500 } });
  }
}

const koop = new Koop({ logLevel: "error" });
koop.register({ type: "provider", name: "town", version: "1.0.0", disableIdParam: true, Model });
const server = koop.server.listen(0, "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${server.address().port}/town/rest/services/FeatureServer/0`);
});
