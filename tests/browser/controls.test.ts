import "./subjects/clicks.ts";
import "./subjects/form.ts";
import "./subjects/cause.ts";
