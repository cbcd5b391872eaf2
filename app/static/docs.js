import { call, KeyNeeded } from "./api.js";

try {
  const spec = await (await call("GET", "/openapi.json")).json();
  SwaggerUIBundle({ spec, dom_id: "#swagger", validatorUrl: null });
} catch (error) {
  if (error instanceof KeyNeeded) location.assign("/"); // the dashboard asks for the key
  else document.body.textContent = error.message;
}
