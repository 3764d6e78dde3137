// A module of its own, so that the bundle can leave the library unparsed until mail is sent.
export { createTransport } from "nodemailer";
