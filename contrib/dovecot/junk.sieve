# The node flags mail from a blocked sender, and held mail that nobody paid for.
require ["fileinto", "mailbox"];

if header :is "X-Spam-Flag" "YES" {
  fileinto :create "Junk";
  stop;
}
