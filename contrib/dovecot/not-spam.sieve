# A user has moved a message out of Junk. Throwing it away says nothing in its favour.
require ["vnd.dovecot.pipe", "copy", "imapsieve", "environment", "variables"];

if environment :matches "imap.mailbox" ["*Trash*", "*Deleted*", "Junk*"] {
  stop;
}
if environment :matches "imap.user" "*" {
  pipe :copy "poebond-feedback" ["ok", "${1}"];
}
