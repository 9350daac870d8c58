/** Asks a test's own server for its processes. PostgreSQL has one for each connection. */
async function processesOf(server) {
  if (server.url.startsWith('redis:')) {
    return [/process_id:(\d+)/.exec(await server.run('INFO', 'server'))[1]];
  }
  const rows = await server.run(`
    SELECT split_part(pg_read_file('postmaster.pid'), E'\\n', 1)::int AS pid
    UNION ALL SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()`);
  return rows.map(({ pid }) => pid);
}

function signal(pid, name) {
  try {
    return process.kill(Number(pid), name);
  } catch (error) {
    // Its connection has closed since the server named it.
    if (error.code === 'ESRCH') return false;
    throw error;
  }
}

/** Returns a function that thaws it. */
export async function freezeServer(server) {
  const frozen = (await processesOf(server)).filter((pid) => signal(pid, 'SIGSTOP'));
  return () => frozen.forEach((pid) => signal(pid, 'SIGCONT'));
}
