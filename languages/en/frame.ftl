# What every page has.

frame-heading = Mail at { $site }
frame-footer = These pages take no money, set no cookie and load nothing from elsewhere. For help, write to { $help }.
trouble-too-fast = Too many requests
trouble-too-fast-advice = Wait a few seconds, and reload this page.
trouble-not-understood = That was not understood
trouble-not-understood-advice = Go back, reload the page, and try again.
trouble-fault = Something went wrong here
trouble-fault-advice = Wait a minute, and reload this page.
trouble-link = This link does not work
trouble-link-advice = This link is incomplete. Copy all of it from the message.
trouble-link-expired = This link does not work
trouble-link-expired-advice = This link has expired. Send your message again to get a new one.
error-temporary = That cannot be done just now. Try again in a minute.
error-other = That could not be done. Check what you typed, and try again.
error-rate-limited = That was too often. Wait a minute, and try again.
error-wrong-answer = That is the wrong answer.
error-no-guesses-left = That picture has had too many wrong answers. Ask for another.
error-unknown-captcha = That picture can no longer be answered. Ask for another.
error-out-of-stock = There are no pictures just now. Choose another way.
