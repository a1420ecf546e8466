-- Scores the result that a poebond node wrote. Put your name below, as it stands in that header, and load
-- this file from /etc/rspamd/rspamd.local.lua with dofile(). The node's first listener must come before Rspamd.
local ours = 'mx.example.com; '

-- Lists and forwarders do this to honest mail.
local broken_on_the_way = {
  ['altered'] = true, ['not-for-us'] = true, ['unknown-key'] = true, ['wrong-resource'] = true, ['expired'] = true,
}

-- Seconds of work at which spam stops paying.
local dear = 346

local function symbol_for(result)
  local word = result:match('x%-poebond=(%a+)')
  if word == 'pass' then
    return result:find('policy.postage=trusted', 1, true) and 'POEBOND_TRUSTED' or 'POEBOND_PASS'
  end
  if word == 'fail' and not broken_on_the_way[result:match('reason=([%a-]+)') or ''] then
    return 'POEBOND_FAIL'
  end
end

-- A score holds for every recipient, so it is given only where their results agree.
local function check(task)
  local found, least = {}, math.huge
  for _, header in ipairs(task:get_header_full('Authentication-Results') or {}) do
    -- Not header.decoded: a sender could encode our name to slip it past the node.
    if header.value:sub(1, #ours + 10) == ours .. 'x-poebond=' then
      for result in header.value:sub(#ours + 1):gmatch('[^;]+') do
        found[symbol_for(result) or 'nothing'] = true
        if symbol_for(result) == 'POEBOND_PASS' then
          least = math.min(least, tonumber(result:match(' policy%.cost=(%d+)') or 0))
        end
      end
    end
  end
  if found.POEBOND_PASS then found.POEBOND_TRUSTED = nil end
  local only = next(found)
  if not only or only == 'nothing' or next(found, only) then return end
  task:insert_result(only, 1.0)
  if only == 'POEBOND_PASS' and least >= dear then task:insert_result('POEBOND_DEAR', 1.0) end
end

local parent = rspamd_config:register_symbol({ name = 'POEBOND', type = 'callback', callback = check })
for _, symbol in ipairs({
  { 'POEBOND_PASS', -3.0, 'The sender has put postage at risk' },
  { 'POEBOND_DEAR', -1.5, 'That postage costs more than spam earns' },
  { 'POEBOND_TRUSTED', -5.0, 'The sender is proven, and the recipient trusts them' },
  { 'POEBOND_FAIL', 4.0, 'The postage is forged, spent, revoked or from a convicted ISP' },
}) do
  rspamd_config:register_symbol({
    name = symbol[1], score = symbol[2], description = symbol[3], group = 'poebond', type = 'virtual', parent = parent,
  })
end

-- Rspamd writes no score by default. The node's last listener needs it, with our reward and the line for junk.
rspamd_config:register_symbol({ name = 'POEBOND_SCORE', type = 'idempotent', callback = function(task)
  if task:get_user() then return end
  local words = { string.format('score=%.2f', task:get_metric_score()[1]) }
  local line = rspamd_config:get_metric_action('add header')
  if line then table.insert(words, string.format('required=%.2f', line)) end
  for _, name in ipairs({ 'POEBOND_PASS', 'POEBOND_DEAR', 'POEBOND_TRUSTED' }) do
    local found = task:get_symbol(name)
    if found then table.insert(words, string.format('%s=%.2f', name, found[1].score)) end
  end
  task:set_milter_reply({ add_headers = { ['X-Poebond-Score'] = table.concat(words, ' ') } })
end })
