#!lua flags=allow-oom
-- Every change to a job. Redis runs a script whole, so no crash leaves a job between two states, and no two
-- callers both win. ARGV is a function's name and then its arguments. Times are microseconds by the store's
-- clock, so that the machines' own clocks need not agree. It runs on a full store too, where only `submit` refuses.

local PREFIX = 'peakless:'
local QUEUED, LEASES, EXPIRIES = PREFIX .. 'queued', PREFIX .. 'leases', PREFIX .. 'expiries'
local WORKERS, COUNTERS, ENDED_CHANNEL = PREFIX .. 'workers', PREFIX .. 'counters', PREFIX .. 'ended'
local SIZES, TICKETS = PREFIX .. 'sizes', 'rq:queue:peakless'
local MOST_LOSSES = 3
-- What a job's record, ticket and places in the lists take; and the share of `maxmemory` that jobs may fill.
local BYTES_PER_JOB, USABLE_SHARE = 2048, 0.8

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

local function bytes_of(id)
  return BYTES_PER_JOB + redis.call('STRLEN', record(id) .. ':request') + redis.call('STRLEN', record(id) .. ':result')
end

-- The bytes of all jobs, with the room that is kept for results. A store from before this count is counted once.
local function stored_bytes()
  local total = redis.call('HGET', COUNTERS, 'bytes')
  if total then return tonumber(total) end
  total = 0
  for _, list in ipairs({QUEUED, LEASES, EXPIRIES}) do
    for _, entry in ipairs(redis.call('ZRANGE', list, 0, -1)) do
      local id = string.match(entry, '%S+')
      total = total + bytes_of(id)
      redis.call('HSET', SIZES, id, bytes_of(id))
    end
  end
  redis.call('HSET', COUNTERS, 'bytes', whole(total))
  return total
end

local function resize(id, bytes)
  local total = stored_bytes()
  redis.call('HSET', COUNTERS, 'bytes', whole(total + bytes - (redis.call('HGET', SIZES, id) or 0)))
  if bytes > 0 then redis.call('HSET', SIZES, id, whole(bytes)) else redis.call('HDEL', SIZES, id) end
end

-- Which limit so many more bytes would pass, and its value. Without the right to INFO, only our own is known.
local function limit_passed(bytes, most)
  if stored_bytes() + bytes > most then return 'budget', most end
  local memory = redis.pcall('INFO', 'memory')
  local limit = type(memory) == 'string' and tonumber(string.match(memory, '\nmaxmemory:(%d+)')) or 0
  if limit == 0 then return end
  local used = string.match(memory, 'used_memory:(%d+)') - string.match(memory, 'mem_not_counted_for_evict:(%d+)')
  for _, list in ipairs({QUEUED, LEASES}) do
    for _, id in ipairs(redis.call('ZRANGE', list, 0, -1)) do
      used = used + math.max(0, (redis.call('HGET', SIZES, id) or 0) - bytes_of(id))
    end
  end
  if used + bytes > USABLE_SHARE * limit then return 'maxmemory', limit end
end

-- RQ has put the ticket last. It moves before those of a lower priority, and before younger ones of its own.
local function place_ticket(job, ticket)
  local priority, created_at = tonumber(job.priority or 0), tonumber(job.created_at)
  redis.call('HSET', 'rq:job:' .. ticket, 'peakless_priority', priority, 'peakless_created_at', job.created_at)
  local function goes_before(other)
    local rank = redis.call('HMGET', 'rq:job:' .. other, 'peakless_priority', 'peakless_created_at')
    local own = tonumber(rank[1] or 0)
    return priority > own or (priority == own and created_at < tonumber(rank[2] or 0))
  end
  local neighbour = redis.call('LINDEX', TICKETS, -2)
  if not (neighbour and goes_before(neighbour)) then return end
  for _, other in ipairs(redis.call('LRANGE', TICKETS, 0, -2)) do
    if goes_before(other) then
      redis.call('RPOP', TICKETS)
      return redis.call('LINSERT', TICKETS, 'BEFORE', other, ticket)
    end
  end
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
  resize(job.id, bytes_of(job.id))
  redis.call('HINCRBY', COUNTERS, state, 1)
  redis.call('PUBLISH', ENDED_CHANNEL, job.id)
end

-- Makes the best result so far the final one, if there is one. `final` comes before users' text, and `stats` after it.
local function finish_as_it_stands(job)
  local key = record(job.id) .. ':result'
  local result = redis.call('GET', key)
  if not result then return false end
  result = string.gsub(result, '"final":false', '"final":true', 1)
  redis.call('SET', key, (string.gsub(result, '^(.*"stop_reason":)null', '%1"stopped"', 1)))
  close(job, 'finished')
  return true
end

local function release(job, loss)
  if job.stop and finish_as_it_stands(job) then return end
  if loss ~= '' and redis.call('HINCRBY', record(job.id), 'losses', 1) >= MOST_LOSSES then
    close(job, 'failed', 'Given up after ' .. MOST_LOSSES .. ' attempts. In the last, ' .. loss .. '.')
  else
    enter(job, 'queued')
  end
end

local function save(job, result, progress)
  if result ~= '' then redis.call('SET', record(job.id) .. ':result', result) end
  if bytes_of(job.id) > tonumber(redis.call('HGET', SIZES, job.id) or 0) then resize(job.id, bytes_of(job.id)) end
  redis.call('HSET', record(job.id), 'progress', progress)
end

local calls = {}

-- Runs in one transaction with the RQ enqueue of `ticket`, and takes that back if no job is made. A store that is too
-- full for a ticket is asked with none, since the job may be there already.
function calls.submit(id, ticket, owner, idempotency, digest, most_queued, most_bytes, result_bytes, request, ...)
  local earlier = idempotency ~= '' and redis.call('GET', idempotency)
  earlier = earlier and load(earlier)
  local bytes = BYTES_PER_JOB + #request + result_bytes
  local passed, limit = limit_passed(bytes, tonumber(most_bytes))
  if earlier or passed or ticket == '' or redis.call('ZCARD', QUEUED) >= tonumber(most_queued) then
    drop_ticket({ticket = ticket})
    if not earlier then return {passed or (ticket == '' and 'maxmemory') or 'full', limit or 0, bytes} end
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
  resize(id, bytes)
  place_ticket(load(id), ticket)
  return {'ok', id, redis.call('HGETALL', record(id))}
end

function calls.stop(id, owner)
  local job = owned(id, owner)
  if not job then return {} end
  if job.state == 'running' then redis.call('HSET', record(id), 'stop', 1) end
  if job.state == 'queued' then
    drop_ticket(job)
    if not finish_as_it_stands(job) then close(job, 'cancelled') end
  end
  return redis.call('HGETALL', record(id))
end

function calls.delete(id, owner)
  local job = owned(id, owner)
  if not job then return 0 end
  drop_ticket(job)
  resize(id, 0)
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
  if redis.call('ZCARD', LEASES) == 0 then redis.call('HSET', COUNTERS, 'seen_at', whole(now)) end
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

-- After an outage of the store every lease has lapsed. Their workers then get one more, to show that they live.
-- An outage shows as a time in which no gateway or worker has looked in.
local function look_in(lease)
  if redis.call('ZCARD', LEASES) == 0 then return end
  if now - (redis.call('HGET', COUNTERS, 'seen_at') or 0) > math.max(lease / 2, 1.5) * 1e6 then
    redis.call('HSET', COUNTERS, 'grace_until', whole(now + lease * 1e6))
  end
  redis.call('HSET', COUNTERS, 'seen_at', whole(now))
end

function calls.reap(lease)
  look_in(lease)
  if now < tonumber(redis.call('HGET', COUNTERS, 'grace_until') or 0) then return {} end
  local lapsed = redis.call('ZRANGEBYSCORE', LEASES, '-inf', whole(now))
  for _, id in ipairs(lapsed) do
    local job = load(id)
    if job then release(job, 'its worker stopped answering') else redis.call('ZREM', LEASES, id) end
  end
  return lapsed
end

-- A ticket may go down with a worker. Spare ones can hide that in the count, until they have left.
function calls.without_tickets()
  local ids, present = {}, {}
  if redis.call('LLEN', TICKETS) >= redis.call('ZCARD', QUEUED) then return ids end
  for _, ticket in ipairs(redis.call('LRANGE', TICKETS, 0, -1)) do present[ticket] = true end
  for _, id in ipairs(redis.call('ZRANGE', QUEUED, 0, -1)) do
    local ticket = redis.call('HGET', record(id), 'ticket')
    if not ticket then
      redis.call('ZREM', QUEUED, id)
    elseif not present[ticket] then
      table.insert(ids, id)
    end
  end
  return ids
end

-- Runs in one transaction with the RQ enqueue of `ticket`.
function calls.reissue(id, ticket)
  local job = load(id)
  if job and job.state == 'queued' and not redis.call('LPOS', TICKETS, job.ticket) then
    redis.call('HSET', record(id), 'ticket', ticket)
    place_ticket(job, ticket)
  else
    drop_ticket({ticket = ticket})
  end
end

-- A job's own keys expire by themselves. This forgets its place in the lists, and workers that are gone.
function calls.sweep(lease)
  look_in(lease)
  for _, entry in ipairs(redis.call('ZRANGEBYSCORE', EXPIRIES, '-inf', whole(now), 'LIMIT', 0, 1000)) do
    local id, list = string.match(entry, '(%S+) (%S+)')
    resize(id, 0)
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
    math.max(0, now - (oldest or now)), redis.call('HGETALL', COUNTERS), stored_bytes(),
  }
end

return calls[ARGV[1]](unpack(ARGV, 2))
