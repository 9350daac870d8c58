// A place is where something happened: a method and a route pattern, such as `POST /pay`. With no
// route it has a question mark, and what may be told of the path: `POST ?/pay`, or `GET ?`.

/** A new page's dead ends are left out, but its loops must count. So they get a place of their own. */
export const loopAt = (place: string): string => place.replace(/^GET /, 'LOOP ');

export function routeOf(place: string): string | undefined {
  const route = place.slice(place.indexOf(' ') + 1);
  return route === '' || route.startsWith('?') ? undefined : route;
}

export function placeInWords(stored: string): string {
  const place = stored.replace(/^LOOP /, 'GET ');
  const [, method, path] = /^(\S+) \?(.*)$/s.exec(place) ?? [];
  if (!method) return place;
  return path
    ? `${method} ${path} (which reached no route)`
    : `a ${method} request that reached no route`;
}
