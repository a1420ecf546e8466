# A model made this translation from the English. No native speaker has checked it.

pennies-title = Vos e-pennies
pennies-about = Un e-penny est un affranchissement versé au destinataire. Une fois vos messages gratuits du jour utilisés, un message peut coûter un e-penny par destinataire.
pennies-balance = Solde
pennies-free = Messages gratuits restants aujourd’hui
pennies-amount = Nombre d’e-pennies
pennies-buy = Demander à acheter
pennies-sell = Demander à encaisser
pennies-withdraw = Retirer ma demande
pennies-money = Aucun paiement ne se fait sur cette page. Pour connaître le prix et le mode de paiement, écrivez à { $help }.
pennies-buy-open = { $count ->
    [one] Vous avez demandé à acheter { $count } e-penny. Votre demande attend une réponse.
   *[other] Vous avez demandé à acheter { $count } e-pennies. Votre demande attend une réponse.
}
pennies-sell-open = { $count ->
    [one] Vous avez demandé à encaisser { $count } e-penny. En attendant la réponse, ce montant est réservé et ne figure pas dans votre solde.
   *[other] Vous avez demandé à encaisser { $count } e-pennies. En attendant la réponse, ce montant est réservé et ne figure pas dans votre solde.
}
pennies-buy-confirmed = { $count ->
    [one] Votre demande d’achat de { $count } e-penny a été confirmée.
   *[other] Votre demande d’achat de { $count } e-pennies a été confirmée.
}
pennies-buy-declined = { $count ->
    [one] Votre demande d’achat de { $count } e-penny a été refusée.
   *[other] Votre demande d’achat de { $count } e-pennies a été refusée.
}
pennies-buy-withdrawn = { $count ->
    [one] Votre demande d’achat de { $count } e-penny a été retirée.
   *[other] Votre demande d’achat de { $count } e-pennies a été retirée.
}
pennies-sell-confirmed = { $count ->
    [one] Votre demande d’encaissement de { $count } e-penny a été confirmée.
   *[other] Votre demande d’encaissement de { $count } e-pennies a été confirmée.
}
pennies-sell-declined = { $count ->
    [one] Votre demande d’encaissement de { $count } e-penny a été refusée.
   *[other] Votre demande d’encaissement de { $count } e-pennies a été refusée.
}
pennies-sell-withdrawn = { $count ->
    [one] Votre demande d’encaissement de { $count } e-penny a été retirée.
   *[other] Votre demande d’encaissement de { $count } e-pennies a été retirée.
}
pennies-changes = Dernières opérations
pennies-change-paid = Vous avez payé un e-penny, pour envoyer un message ou rendre son affranchissement.
pennies-change-received = Vous avez reçu un e-penny.
pennies-change-refunded = Un e-penny vous est revenu, car il n’a pas été perçu.
pennies-change-buy = { $count ->
    [one] Vous avez acheté { $count } e-penny.
   *[other] Vous avez acheté { $count } e-pennies.
}
pennies-change-sell = { $count ->
    [one] Vous avez encaissé { $count } e-penny.
   *[other] Vous avez encaissé { $count } e-pennies.
}
pennies-error-bad-amount = Saisissez un nombre entier d’e-pennies entre 1 et { $most }, uniquement en chiffres.
pennies-error-overdrawn = Vous ne pouvez pas encaisser plus d’e-pennies que vous n’en avez.
pennies-error-over-limit = Vous avez déjà une demande d’e-pennies en cours. Retirez-la avant d’en faire une autre.
pennies-error-rate-limited = Vous pouvez faire { $daily } demandes par jour. Réessayez demain.
pennies-error-unknown-order = Cette demande n’est plus en attente et ne peut donc pas être retirée.
