# A model made this translation from the English. No native speaker has checked it.

tickets-title = Ein Ticket erhalten
tickets-about = Manche Websites verlangen ein Ticket, um Spam fernzuhalten. Es kostet kein Geld, und Sie brauchen kein Konto.
tickets-about-return = Sobald Sie es haben, können Sie damit zu { $site } zurückkehren.
tickets-none = Hier können Sie zurzeit kein Ticket erhalten.
tickets-earned = Hier ist Ihr Ticket
tickets-return = Weiter zu { $site }
tickets-copy = Kopieren Sie es und fügen Sie es dort ein, wo ein Ticket verlangt wurde.
tickets-bound = Es kann einmal verwendet werden, bis { $time }, und nur für den Zweck, für den Sie hierher geschickt wurden.
tickets-unbound = Es kann einmal verwendet werden, bis { $time }. Jeder, der es sieht, kann es verwenden. Geben Sie es daher nicht weiter.
tickets-error-stamp = Dieser Stempel gehört nicht zu diesem Ticket. Führen Sie den Befehl auf dieser Seite aus und fügen Sie seine ganze Ausgabe ein.
tickets-error-stamps = Zu viele Stempel waren falsch. Kehren Sie zu der Website zurück, die Sie hierher geschickt hat, und beginnen Sie von vorn.
tickets-error-answer = Das steht nicht auf dem Bild. Versuchen Sie es noch einmal oder lassen Sie sich ein anderes Bild zeigen.
tickets-error-picture = Dieses Bild kann nicht mehr beantwortet werden. Lassen Sie sich ein anderes zeigen.
tickets-error-no-pictures = Zurzeit gibt es keine Bilder.
tickets-error-busy = Es gab zu viele Anfragen. Warten Sie einige Minuten und versuchen Sie es dann noch einmal.
trouble-tickets-link = Dieser Link funktioniert nicht
trouble-tickets-link-advice = Kehren Sie zu der Website zurück, die Sie hierher geschickt hat, und beginnen Sie von vorn.
