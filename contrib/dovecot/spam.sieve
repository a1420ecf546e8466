# A user has moved a message to Junk.
require ["vnd.dovecot.pipe", "copy", "imapsieve", "environment", "variables"];

if environment :matches "imap.user" "*" {
  pipe :copy "poebond-feedback" ["spam", "${1}"];
}
