# A model made this translation from the English. No native speaker has checked it.

pay-browser = Dieses Gerät rechnen lassen
pay-browser-about = Ihr Browser sucht eine seltene Zahl, den sogenannten Stempel. Sie müssen nichts eingeben und können jederzeit anhalten.
pay-browser-estimate = Geschätzte Zeit je Stempel: { $time } auf einem Handy, auf den meisten Computern weniger. Lassen Sie diese Seite so lange geöffnet.
pay-browser-estimate-all = Geschätzte Zeit für { $count } Pfänder auf einem Handy: { $time }.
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
pay-script-unloaded = Der Server ist gerade nicht erreichbar. Warten Sie einige Minuten und drücken Sie dann erneut auf „Starten“.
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

pay-thanks-work = Danke. Die Rechenarbeit ist fertig und wurde angerechnet.
pay-thanks-captcha = Danke. Die Antwort ist richtig und wurde angerechnet.
pay-thanks-ticket = Danke. Ihr Ticket wurde angenommen. Jedes Ticket zählt nur einmal.
pay-error-stamp = Dieser Stempel kann hier nicht verwendet werden. Führen Sie den Befehl auf dieser Seite erneut aus und fügen Sie die ganze Ausgabe ein.
pay-error-foreign-stamp = Diese Seite nimmt Stempel für unsere eigenen Nutzer an, nicht für { $given }.
pay-error-some-stamps = Angerechnet werden konnten nur { $taken } von { $all } Stempeln.
pay-error-many-stamps = Senden Sie höchstens { $count } Stempel auf einmal.
pay-error-guess =
    { $count ->
        [one] Die Antwort ist falsch. Sie haben noch einen Versuch.
       *[other] Die Antwort ist falsch. Sie haben noch { $count } Versuche.
    }
pay-error-no-answer = Die Antwort hat acht Buchstaben und Ziffern, nie 0, 1, L oder O. Sehen Sie noch einmal hin. Das zählte nicht als Versuch.
pay-error-enough-pictures = Für heute gibt es keine weiteren Bilder für Sie. Wählen Sie einen anderen Weg oder kommen Sie morgen wieder.
pay-error-ticket = Dieses Ticket kann hier nicht verwendet werden. Prüfen Sie, ob Sie es ganz kopiert haben und ob es schon eingelöst oder zu alt ist.
pay-error-no-ticket-needed = Keine Nachricht braucht jetzt ein Ticket. Ihres wurde daher nicht eingelöst.
pay-error-address = Geben Sie eine vollständige E-Mail-Adresse ein, zum Beispiel name@{ $domain }.
pay-error-not-ours = Diese Seite vergibt Pfand an Nutzer von { $site }, nicht von { $given }. Wenn Ihre Nachricht an uns zurückgehalten oder abgelehnt wurde, öffnen Sie den Link in der Benachrichtigung.
trouble-pay-no-account = Sie brauchen keine Token
trouble-pay-no-account-advice = Token sind nur für Personen, die ihre E-Mails über diesen Anbieter senden.

pay-title-held =
    { $count ->
        [one] Ihre Nachricht wartet
       *[other] { $count } Ihrer Nachrichten warten
    }
pay-title-junked =
    { $count ->
        [one] Ihre Nachricht liegt im Spam-Ordner
       *[other] { $count } Ihrer Nachrichten liegen im Spam-Ordner
    }
pay-title-mixed = { $count } Ihrer Nachrichten sind zurückgehalten oder im Spam-Ordner
pay-title-nothing = Keine Nachricht wartet
pay-title-refused = Ein Pfand für Nachrichten an { $site } erhalten
pay-ask-held = Zum Schutz vor Spam bittet { $site } neue Absender um etwas Aufwand, nicht um Geld. Auf einem der Wege unten erhalten Sie ein Pfand, das für E-Mails von { $address } zahlt. Bezahlte E-Mails werden normalerweise sofort zugestellt, aber die Regeln jedes Empfängers gelten weiter.
pay-ask-junked = E-Mails von { $address } sind bei { $site } angekommen, aber der Spamfilter war unsicher. Auf einem der Wege unten erhalten Sie ein Pfand, das kein Geld kostet. Die E-Mails kommen dann normalerweise in den Posteingang, aber die Regeln jedes Empfängers gelten weiter. Wenn Sie nichts tun, bleiben sie im Spam-Ordner und werden vielleicht übersehen.
pay-ask-refused = Hier wartet keine E-Mail von { $address }. Wenn { $site } eine Nachricht abgelehnt hat, erhalten Sie auf einem der Wege unten ein Pfand, das kein Geld kostet. Senden Sie die Nachricht danach erneut.
pay-enough = Sie haben ein Pfand für E-Mails von { $address }. Noch einmal zu zahlen würde jetzt nicht helfen. Ob und wann diese E-Mails in den Posteingang kommen, hängt von den Regeln von { $site } und der Empfänger ab. Laden Sie die Seite später neu, um Änderungen zu sehen.
pay-nothing-needed = Sie müssen nichts tun. Keine E-Mail von { $address } wartet auf ein Pfand.
pay-nothing-waits = Keine E-Mail von { $address } wartet auf ein Pfand. Wenn Sie jetzt zahlen, ändert das nichts für bereits gesendete E-Mails.
pay-send-again = Sie haben ein Pfand für Ihre nächste Nachricht. Wenn eine abgelehnt oder verworfen wurde, senden Sie sie jetzt erneut.
pay-later = Ein Pfand für eine neue Nachricht erhalten
pay-later-about = Wenn eine Nachricht abgelehnt oder verworfen wurde oder Sie erneut schreiben möchten, holen Sie sich hier ein Pfand und senden Sie sie dann.
pay-limit =
    { $count ->
        [one] Ein Pfand zahlt hier für eine Nachricht an einen Empfänger.
       *[other] Ein Pfand zahlt hier für { $count } Nachrichten, wobei jeder Empfänger einzeln zählt.
    }
pay-needed =
    { $count ->
        [one] Ihre wartenden E-Mails brauchen ein Pfand.
       *[other] Ihre wartenden E-Mails brauchen { $count } Pfänder.
    }
pay-deadline = Bitte erledigen Sie das bis { $time }.
pay-ended = Was aus Ihren E-Mails wurde
pay-ended-delivered =
    { $count ->
        [one] Eine Nachricht wurde zugestellt.
       *[other] { $count } Nachrichten wurden zugestellt.
    }
pay-ended-leaving =
    { $count ->
        [one] Für eine Nachricht müssen Sie nichts mehr tun, sie ist aber noch nicht zugestellt.
       *[other] Für { $count } Nachrichten müssen Sie nichts mehr tun, sie sind aber noch nicht zugestellt.
    }
pay-ended-junked =
    { $count ->
        [one] Eine Nachricht wurde in den Spam-Ordner gelegt und wird dort vielleicht übersehen.
       *[other] { $count } Nachrichten wurden in den Spam-Ordner gelegt und werden dort vielleicht übersehen.
    }
pay-ended-left-in-junk =
    { $count ->
        [one] Eine Nachricht bleibt im Spam-Ordner, wenn der Empfänger sie nicht verschiebt.
       *[other] { $count } Nachrichten bleiben im Spam-Ordner, wenn die Empfänger sie nicht verschieben.
    }
pay-ended-discarded =
    { $count ->
        [one] Eine Nachricht wurde verworfen und nicht zugestellt.
       *[other] { $count } Nachrichten wurden verworfen und nicht zugestellt.
    }
pay-ended-arrived =
    { $count ->
        [one] Sie erreichte uns am { $time }.
       *[other] Die letzte erreichte uns am { $time }.
    }
pay-ended-most = Hier werden nur die letzten { $count } Nachrichten gezählt.
pay-bonds = Ihre Pfänder
pay-room = Nachrichten, für die sie noch reichen
pay-bonds-about = Ein Pfand ist der Nachweis Ihres Aufwands. Es bleibt hier und zahlt für Ihre Nachrichten. Es geht verloren, wenn es aufgebraucht ist oder ein Empfänger eine davon als Spam meldet.

pay-wallet = Ihr Pfandkonto
pay-wallet-about = Ein Pfand ist der Nachweis von etwas Aufwand. Jede Nachricht von { $address } setzt eines je Empfänger ein. Normalerweise kommt es nach zwei Werktagen zurück. Es geht verloren, wenn der Empfänger die Nachricht als Spam meldet oder sein Anbieter es als Gebühr behält.
pay-wallet-waiting =
    { $count ->
        [one] Ihre Nachricht wartet auf ein freies Pfand.
       *[other] { $count } Ihrer Nachrichten warten auf ein freies Pfand.
    }
pay-free = Frei
pay-in-use = Eingesetzt
pay-revoked = Verloren
pay-expired = Abgelaufen
pay-tokens-title = Ihre Token zum Senden
pay-tokens-about = Zum Schutz vor Spammern verlangt { $site } manchmal ein Token. Mit jedem kann { $address } an etwa { $count } weitere Empfänger schreiben. Wenn eine Nachricht abgelehnt wurde, holen Sie sich so viele Token, wie die Ablehnung verlangt, und senden Sie sie erneut.
pay-tokens = Token
pay-tokens-sent = Empfänger in 24 Stunden
pay-tokens-owed =
    { $count ->
        [one] Ihre E-Mails wurden als Spam gemeldet. Ihr nächstes Token wird daher als Strafe einbehalten.
       *[other] Ihre E-Mails wurden als Spam gemeldet. Ihre nächsten { $count } Token werden daher als Strafe einbehalten.
    }

pay-front = Etwas Aufwand, um Spam fernzuhalten
pay-front-about = Ein Pfand ist der Nachweis, dass Sie etwas Aufwand betrieben haben. Es kostet kein Geld. Jede Nachricht, die Sie senden, setzt eines ein. Meldet der Empfänger sie als Spam, geht das Pfand verloren. Sonst kann es meist wieder verwendet werden.
pay-front-user = Wenn Ihr Postfach bei { $site } ist
pay-front-user-about = Hier können Sie Ihr Pfandkonto auffüllen. Um seinen Stand zu sehen, bitten Sie { $help } um Ihren eigenen Link.
pay-front-address = Ihre Adresse
pay-front-mail = Zurückgehaltene E-Mails und Absender ansehen
pay-front-stranger = Wenn Ihre Nachricht an { $site } zurückgehalten oder abgelehnt wurde
pay-front-stranger-about = Öffnen Sie den Link in der Benachrichtigung, die Sie erhalten haben. Wenn Sie sie nicht mehr haben, senden Sie Ihre Nachricht morgen erneut.
pay-mint = Pfand erhalten
pay-mint-about = Es wird dem Pfandkonto von { $address } gutgeschrieben. Jedes Pfand zahlt für jeweils einen Empfänger und gilt bis zu einem Jahr.

trouble-pay-not-found = Unter dieser Adresse gibt es keine Seite
trouble-pay-not-found-advice = Wenn Sie aus einer Nachricht kommen, öffnen Sie deren Link erneut oder kopieren Sie ihn ganz. Sonst führt der Name oben auf dieser Seite zur Startseite.
