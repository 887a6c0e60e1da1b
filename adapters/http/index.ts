export { createFetch, type FetchOptions } from './fetch.ts';
export { wrapHandler } from './handler.ts';
export { type Middleware, middleware } from './middleware.ts';
export type { HttpOptions, ServerOptions } from './options.ts';
