# A model made this translation from the English. No native speaker has checked it.

frame-heading = E-Mail bei { $site }
frame-footer = Diese Seiten nehmen keine Zahlungen an, setzen keine Cookies und laden nichts von anderen Servern. Hilfe erhalten Sie bei { $help }.
trouble-too-fast = Zu viele Anfragen
trouble-too-fast-advice = Warten Sie einige Sekunden und laden Sie die Seite neu.
trouble-not-understood = Das wurde nicht verstanden
trouble-not-understood-advice = Gehen Sie zurück, laden Sie die Seite neu und versuchen Sie es noch einmal.
trouble-fault = Bei uns ist etwas schiefgegangen
trouble-fault-advice = Warten Sie eine Minute und laden Sie die Seite neu.
trouble-link = Dieser Link funktioniert nicht
trouble-link-advice = Der Link ist unvollständig. Kopieren Sie ihn ganz aus der Nachricht.
trouble-link-expired = Dieser Link funktioniert nicht
trouble-link-expired-advice = Der Link ist abgelaufen. Senden Sie Ihre Nachricht erneut, um einen neuen zu erhalten.
error-temporary = Das geht gerade nicht. Versuchen Sie es in einer Minute noch einmal.
error-other = Das hat nicht geklappt. Prüfen Sie Ihre Eingabe und versuchen Sie es noch einmal.
error-rate-limited = Das war zu oft. Warten Sie eine Minute und versuchen Sie es noch einmal.
error-wrong-answer = Die Antwort ist falsch.
error-no-guesses-left = Zu diesem Bild gab es zu viele falsche Antworten. Lassen Sie sich ein anderes zeigen.
error-unknown-captcha = Dieses Bild kann nicht mehr beantwortet werden. Lassen Sie sich ein anderes zeigen.
error-out-of-stock = Im Moment gibt es keine Bilder. Wählen Sie einen anderen Weg.
