# A model made this translation from the English. No native speaker has checked it.

pennies-title = Ihre E-Pennies
pennies-about = Ein E-Penny ist Porto, das der Empfänger erhält. Wenn Ihre kostenlosen Nachrichten für den Tag verbraucht sind, kann eine Nachricht einen E-Penny pro Empfänger kosten.
pennies-balance = Guthaben
pennies-free = Heute noch kostenlose Nachrichten
pennies-amount = Anzahl der E-Pennies
pennies-buy = Kauf anfragen
pennies-sell = Auszahlung anfragen
pennies-withdraw = Anfrage zurückziehen
pennies-money = Auf dieser Seite wird kein Geld gezahlt. Fragen zum Preis und zur Zahlung richten Sie bitte an { $help }.
pennies-buy-open = { $count ->
    [one] Sie möchten { $count } E-Penny kaufen. Ihre Anfrage wartet auf eine Antwort.
   *[other] Sie möchten { $count } E-Pennies kaufen. Ihre Anfrage wartet auf eine Antwort.
}
pennies-sell-open = { $count ->
    [one] Sie möchten sich { $count } E-Penny auszahlen lassen. Bis zur Antwort ist dieser Betrag reserviert und zählt nicht zu Ihrem Guthaben.
   *[other] Sie möchten sich { $count } E-Pennies auszahlen lassen. Bis zur Antwort ist dieser Betrag reserviert und zählt nicht zu Ihrem Guthaben.
}
pennies-buy-confirmed = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny zu kaufen, wurde bestätigt.
   *[other] Ihre Anfrage, { $count } E-Pennies zu kaufen, wurde bestätigt.
}
pennies-buy-declined = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny zu kaufen, wurde abgelehnt.
   *[other] Ihre Anfrage, { $count } E-Pennies zu kaufen, wurde abgelehnt.
}
pennies-buy-withdrawn = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny zu kaufen, wurde zurückgezogen.
   *[other] Ihre Anfrage, { $count } E-Pennies zu kaufen, wurde zurückgezogen.
}
pennies-sell-confirmed = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny auszuzahlen, wurde bestätigt.
   *[other] Ihre Anfrage, { $count } E-Pennies auszuzahlen, wurde bestätigt.
}
pennies-sell-declined = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny auszuzahlen, wurde abgelehnt.
   *[other] Ihre Anfrage, { $count } E-Pennies auszuzahlen, wurde abgelehnt.
}
pennies-sell-withdrawn = { $count ->
    [one] Ihre Anfrage, { $count } E-Penny auszuzahlen, wurde zurückgezogen.
   *[other] Ihre Anfrage, { $count } E-Pennies auszuzahlen, wurde zurückgezogen.
}
pennies-changes = Letzte Buchungen
pennies-change-paid = Sie haben einen E-Penny gezahlt, um eine Nachricht zu senden oder ihr Porto zurückzugeben.
pennies-change-received = Sie haben einen E-Penny erhalten.
pennies-change-refunded = Ein E-Penny kam zurück, weil er nicht angenommen wurde.
pennies-change-buy = { $count ->
    [one] Sie haben { $count } E-Penny gekauft.
   *[other] Sie haben { $count } E-Pennies gekauft.
}
pennies-change-sell = { $count ->
    [one] Sie haben { $count } E-Penny eingelöst.
   *[other] Sie haben { $count } E-Pennies eingelöst.
}
pennies-error-bad-amount = Geben Sie eine ganze Zahl von E-Pennies zwischen 1 und { $most } ein, nur mit Ziffern.
pennies-error-overdrawn = Sie können sich nicht mehr E-Pennies auszahlen lassen, als Sie haben.
pennies-error-over-limit = Sie haben schon eine Anfrage zu E-Pennies gestellt. Ziehen Sie sie zurück, bevor Sie eine neue stellen.
pennies-error-rate-limited = Sie können { $daily } Anfragen pro Tag stellen. Versuchen Sie es morgen wieder.
pennies-error-unknown-order = Diese Anfrage ist nicht mehr offen und kann nicht zurückgezogen werden.
