-- Every change to a job. Redis runs a script whole, so no crash leaves a job between two states, and no two
-- callers both win. ARGV is a function's name and then its arguments. Times are microseconds by the store's
-- clock, so that the machines' own clocks need not agree.

local PREFIX = 'peakless:'
local QUEUED, LEASES, EXPIRIES = PREFIX .. 'queued', PREFIX .. 'leases', PREFIX .. 'expiries'
local WORKERS, COUNTERS, ENDED_CHANNEL = PREFIX .. 'workers', PREFIX .. 'counters', PREFIX .. 'ended'
local TICKETS = 'rq:queue:peakless'
local MOST_LOSSES = 3

local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]

local function whole(number) return string.format('%.0f', number) end
local function record(id) return PREFIX .. 'job:' .. id end
local function index(owner, state) return PREFIX .. 'index:' .. owner .. ':' .. state end

local function load(id)
  local fields, job = redis.call('HGETALL', record(id)), {id = id}
  for i = 1, #fields, 2 do job[fields[i]] = fields[i + 1] end
  return job.state and job
end

local function owned(id, owner)
  local job = load(id)
  return job and job.owner == owner and job
end

-- An attempt may write only while it is the one that runs.
local function held(id, attempt)
  local job = load(id)
  return job and job.state == 'running' and job.attempts == attempt and job
end

local function keys_of(job)
  return {record(job.id), record(job.id) .. ':request', record(job.id) .. ':result', job.idempotency}
end

local function drop_ticket(job)
  if redis.call('LREM', TICKETS, 1, job.ticket) == 1 then redis.call('DEL', 'rq:job:' .. job.ticket) end
end

local function leave_state(job)
  redis.call('ZREM', index(job.owner, job.state), job.id)
  redis.call('ZREM', QUEUED, job.id)
  redis.call('ZREM', LEASES, job.id)
end

local function enter(job, state)
  leave_state(job)
  redis.call('HSET', record(job.id), 'state', state)
  redis.call('ZADD', index(job.owner, state), job.created_at, job.id)
  if state == 'queued' then redis.call('ZADD', QUEUED, job.created_at, job.id) end
end

local function close(job, state, reason)
  enter(job, state)
  redis.call('HSET', record(job.id), 'finished_at', whole(now))
  if reason then redis.call('HSET', record(job.id), 'error', reason) end
  for _, key in ipairs(keys_of(job)) do redis.call('EXPIRE', key, job.ttl) end
  redis.call('ZADD', EXPIRIES, whole(now + job.ttl * 1e6), job.id .. ' ' .. index(job.owner, state))
  redis.call('HINCRBY', COUNTERS, state, 1)
  redis.call('PUBLISH', ENDED_CHANNEL, job.id)
end

local function release(job, loss)
  if loss ~= '' and redis.call('HINCRBY', record(job.id), 'losses', 1) >= MOST_LOSSES then
    close(job, 'failed', 'Given up after ' .. MOST_LOSSES .. ' attempts. In the last, ' .. loss .. '.')
  else
    enter(job, 'queued')
  end
end

local function save(job, result, progress)
  if result ~= '' then redis.call('SET', record(job.id) .. ':result', result) end
  redis.call('HSET', record(job.id), 'progress', progress)
end

local calls = {}

-- Runs in one transaction with the RQ enqueue of `ticket`, and takes that back if no job is made.
function calls.submit(id, ticket, owner, idempotency, digest, most_queued, request, ...)
  local earlier = idempotency ~= '' and redis.call('GET', idempotency)
  earlier = earlier and load(earlier)
  if earlier or redis.call('ZCARD', QUEUED) >= tonumber(most_queued) then
    drop_ticket({ticket = ticket})
    if not earlier then return {'full'} end
    return {earlier.digest == digest and 'ok' or 'reused', earlier.id, redis.call('HGETALL', record(earlier.id))}
  end
  -- The creation time is also the list's cursor, so it must differ from job to job.
  local created_at = whole(math.max(now, (redis.call('HGET', COUNTERS, 'last_created_at') or 0) + 1))
  redis.call('HSET', COUNTERS, 'last_created_at', created_at)
  redis.call('HSET', record(id), 'owner', owner, 'created_at', created_at, 'ticket', ticket, 'attempts', 0, ...)
  redis.call('SET', record(id) .. ':request', request)
  if idempotency ~= '' then
    redis.call('SET', idempotency, id)
    redis.call('HSET', record(id), 'idempotency', idempotency, 'digest', digest)
  end
  enter({id = id, owner = owner, created_at = created_at, state = 'queued'}, 'queued')
  return {'ok', id, redis.call('HGETALL', record(id))}
end

function calls.stop(id, owner)
  local job = owned(id, owner)
  if not job then return {} end
  if job.state == 'running' then redis.call('HSET', record(id), 'stop', 1) end
  if job.state == 'queued' and not job.stop then
    drop_ticket(job)
    close(job, 'cancelled')
  end
  return redis.call('HGETALL', record(id))
end

function calls.delete(id, owner)
  local job = owned(id, owner)
  if not job then return 0 end
  drop_ticket(job)
  leave_state(job)
  redis.call('ZREM', EXPIRIES, id .. ' ' .. index(job.owner, job.state))
  redis.call('DEL', unpack(keys_of(job)))
  redis.call('PUBLISH', ENDED_CHANNEL, id)
  return 1
end

-- Asking again with the same token, after a lost reply, gives the same attempt.
function calls.claim(id, token, lease)
  local job = load(id)
  if job and job.state == 'queued' then
    enter(job, 'running')
    redis.call('HINCRBY', record(id), 'attempts', 1)
    redis.call('HSET', record(id), 'token', token, 'started_at', job.started_at or whole(now))
  elseif not (job and job.state == 'running' and job.token == token) then
    return {}
  end
  redis.call('ZADD', LEASES, whole(now + lease * 1e6), id)
  return redis.call('HGETALL', record(id))
end

function calls.renew(id, attempt, lease)
  if held(id, attempt) then redis.call('ZADD', LEASES, whole(now + lease * 1e6), id) end
end

function calls.report(id, attempt, result, progress)
  local job = held(id, attempt)
  if job then save(job, result, progress) end
end

function calls.finish(id, attempt, result, progress, seconds, bucket)
  local job = held(id, attempt)
  if not job then return end
  save(job, result, progress)
  close(job, 'finished')
  redis.call('HINCRBYFLOAT', COUNTERS, 'seconds', seconds)
  redis.call('HINCRBY', COUNTERS, 'within:' .. bucket, 1)
end

function calls.fail(id, attempt, reason)
  local job = held(id, attempt)
  if job then close(job, 'failed', reason) end
end

function calls.release(id, attempt, loss)
  local job = held(id, attempt)
  if job then release(job, loss) end
  return job and 1 or 0
end

function calls.reap()
  local lapsed = redis.call('ZRANGEBYSCORE', LEASES, '-inf', whole(now))
  for _, id in ipairs(lapsed) do
    local job = load(id)
    if job then release(job, 'its worker stopped answering') else redis.call('ZREM', LEASES, id) end
  end
  return lapsed
end

-- Tickets leave in order, so a job whose ticket went down with a worker is among the oldest.
function calls.without_tickets()
  local ids = {}
  for _, id in ipairs(redis.call('ZRANGE', QUEUED, 0, 63)) do
    local ticket = redis.call('HGET', record(id), 'ticket')
    if not ticket then
      redis.call('ZREM', QUEUED, id)
    elseif not redis.call('LPOS', TICKETS, ticket) then
      table.insert(ids, 1, id)
    end
  end
  return ids
end

-- Runs in one transaction with the RQ enqueue of `ticket`.
function calls.reissue(id, ticket)
  local job = load(id)
  if job and job.state == 'queued' and not redis.call('LPOS', TICKETS, job.ticket) then
    redis.call('HSET', record(id), 'ticket', ticket)
  else
    drop_ticket({ticket = ticket})
  end
end

-- A job's own keys expire by themselves. This forgets its place in the lists, and workers that are gone.
function calls.sweep()
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', EXPIRIES, '-inf', whole(now), 'LIMIT', 0, 1000)) do
    local id, list = string.match(entry, '(%S+) (%S+)')
    redis.call('ZREM', list, id)
    redis.call('ZREM', EXPIRIES, entry)
  end
  redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', whole(now))
end

function calls.announce(worker, lease)
  redis.call('ZADD', WORKERS, whole(now + lease * 1e6), worker)
end

function calls.census()
  local oldest = redis.call('ZRANGE', QUEUED, 0, 0, 'WITHSCORES')[2]
  return {
    redis.call('ZCARD', QUEUED), redis.call('ZCARD', LEASES), redis.call('ZCOUNT', WORKERS, '(' .. whole(now), '+inf'),
    math.max(0, now - (oldest or now)), redis.call('HGETALL', COUNTERS),
  }
end

return calls[ARGV[1]](unpack(ARGV, 2))
