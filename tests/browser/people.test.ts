import "./subjects/guests.ts";
import "./subjects/questions.ts";
import "./subjects/sign-on.ts";
import "./subjects/isolation.ts";
