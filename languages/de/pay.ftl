# A model made this translation from the English. No native speaker has checked it.

pay-browser = Dieses Gerät rechnen lassen
pay-browser-about = Ihr Browser sucht eine seltene Zahl, den sogenannten Stempel. Sie müssen nichts eingeben und können jederzeit anhalten.
pay-browser-estimate = Geschätzte Zeit je Stempel: { $time } auf einem Handy, auf den meisten Computern weniger. Lassen Sie diese Seite so lange geöffnet.
pay-browser-unable = Dafür sind JavaScript und WebAssembly nötig. Schalten Sie beides ein oder wählen Sie einen anderen Weg.
pay-how-many-bond = Wie viele Pfänder
pay-how-many-token = Wie viele Token
pay-how-many-ticket = Wie viele Tickets
pay-count-bond =
    { $count ->
        [one] { $count } Pfand
       *[other] { $count } Pfänder
    }
pay-count-token = { $count } Token
pay-count-ticket =
    { $count ->
        [one] { $count } Ticket
       *[other] { $count } Tickets
    }
pay-speed = Tempo
pay-speed-unit = Versuche pro Sekunde
pay-expected = Erwartete Dauer
pay-elapsed = Bisher

pay-script-start = Starten
pay-script-stop = Anhalten
pay-script-working = Die Suche läuft. Lassen Sie diese Seite geöffnet.
pay-script-slow = Auf diesem Gerät dauert das länger.
pay-script-other-ways = Sie können einen der anderen Wege unten nutzen.
pay-script-expected = Erwartete Dauer: etwa { $time }.
pay-script-measuring = wird gemessen
pay-script-worst = in 9 von 10 Fällen höchstens { $time }
pay-script-all = für alle { $wanted }
pay-script-found = { $found } von { $wanted } gefunden
pay-script-odds = Es ist Glückssache: { $percent } % der Suchen finden bis hierhin einen Stempel.
pay-script-sending = Gefunden. Wird gesendet …
pay-script-stopped = Angehalten. Sie verlieren nichts, wenn Sie später neu starten.
pay-script-failed = Die Suche ist in diesem Browser fehlgeschlagen. Laden Sie die Seite neu und versuchen Sie es noch einmal.
pay-script-unreachable = Die Rechenarbeit ist fertig, aber der Server konnte sie gerade nicht annehmen.
pay-script-refused = Die Rechenarbeit ist fertig, aber der Server hat sie abgelehnt. Vielleicht ist diese Seite zu alt.
pay-script-kept = Der Stempel steht im Feld unten. Von dort können Sie ihn erneut senden.

pay-picture = Oder ein Bild lesen
pay-picture-about = Tippen Sie die acht Zeichen eines CAPTCHAs ab. Auf einem langsamen Handy geht das schneller.
pay-picture-show = Bild anzeigen
pay-picture-title = Lesen Sie das Bild
pay-picture-alt = Ein CAPTCHA aus acht verzerrten Zeichen. Wenn Sie es nicht sehen können, wählen Sie einen anderen Weg.
pay-picture-label = Die acht Zeichen
pay-picture-answer = Antworten
pay-picture-hint = Groß- und Kleinschreibung ist egal. 0, 1, L und O kommen nie vor.
pay-picture-another = Anderes Bild anzeigen
pay-picture-back = Anderen Weg wählen
pay-command = Oder einen Befehl ausführen
pay-command-poebond = Wenn poebond auf Ihrem Computer installiert ist, rechnet dieser Befehl dort und sendet uns das Ergebnis:
pay-command-print = Dieser Befehl gibt einen Stempel aus, den Sie unten einfügen können:
pay-command-label = Stempel, einer pro Zeile
pay-command-send = Stempel senden
pay-command-copy = Kopieren
pay-command-copied = Kopiert
pay-command-selected = Markiert
pay-ticket = Oder ein Ticket einlösen
pay-ticket-about = Wenn Sie schon ein poebond-Ticket haben, zahlt es für Ihre älteste Nachricht an einen Empfänger, aber nicht für spätere.
pay-ticket-label = Ihr Ticket
pay-ticket-spend = Einlösen
