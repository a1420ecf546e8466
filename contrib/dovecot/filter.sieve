# SpamAssassin writes a star for each point, and so does Rspamd with its x-spam-level header switched on.
require ["vnd.dovecot.pipe", "vnd.dovecot.environment", "copy", "environment", "variables"];

if allof (
  header :contains "X-Spam-Level" "***************",
  environment :matches "vnd.dovecot.username" "*"
) {
  pipe :copy :try "poebond-feedback" ["spam", "${1}", "filter"];
}
