# A model made this translation from the English. No native speaker has checked it.

notice-held-subject = Votre message à { $site } est en attente
notice-junked-subject = Votre message à { $site } a été classé comme indésirable
notice-refused-subject = Votre message à { $site } a été refusé
notice-which-to = Ceci concerne le message que vous avez envoyé à { $recipient } le { $date }.
notice-which = Ceci concerne le message que vous avez envoyé à une adresse de { $site } le { $date }.
notice-held = Il n’a pas encore été distribué. Pour écarter le spam, { $site } demande aux nouveaux expéditeurs de laisser leur navigateur effectuer un calcul. Le message pourra ensuite être distribué.
notice-junked = Il a été distribué, mais notre filtre antispam avait un doute. Il se trouve donc dans le dossier Indésirables, où il risque de ne pas être vu. Si vous laissez votre navigateur effectuer un calcul, il pourra rejoindre la boîte de réception.
notice-refused = Il n’a pas été distribué. Pour écarter le spam, { $site } demande aux nouveaux expéditeurs de laisser d’abord leur navigateur effectuer un calcul.
notice-work-until = Cela prend environ { $span }, davantage pour de nombreux messages. La page ne demande ni mot de passe ni paiement. Ouvrez-la avant le { $until } :
notice-if-unpaid-junk = Si vous ne faites rien, le message ira plus tard dans le dossier Indésirables du destinataire.
notice-if-unpaid-deliver = Si vous ne faites rien, le message sera quand même distribué, mais plus tard.
notice-if-unpaid-discard = Si vous ne faites rien, le message sera supprimé plus tard, sauf si son destinataire le demande.
notice-if-unpaid-stays = Si vous ne faites rien, le message reste dans le dossier Indésirables.
notice-send-again = Renvoyez ensuite votre message.
notice-closing = Si vous n’avez pas envoyé ce message, vous pouvez ignorer cet avis. Il a été envoyé automatiquement. Pour toute aide, écrivez à { $help }.
notice-ask-for-bond = Pour obtenir une caution, écrivez à { $help }.
notice-own-message = Ceci concerne le message que vous avez envoyé le { $date }.
notice-waits-subject = Votre message attend une caution
notice-waits = Une caution montre aux autres fournisseurs que votre courrier n’est pas du spam, et vous n’en avez aucune de libre. Votre message en attend une jusqu’au { $until }, puis il sera envoyé sans caution.
notice-unbonded-subject = Vous n’avez aucune caution libre
notice-unbonded = Une caution montre aux autres fournisseurs que votre courrier n’est pas du spam, et vous n’en avez aucune de libre. Votre message est parti sans caution, il peut donc être retenu ou classé comme indésirable.
notice-get-bond = Votre navigateur peut obtenir une caution par un calcul, et une caution sert de nombreuses fois. La page ne demande ni mot de passe ni paiement :
notice-delayed-subject = Votre message est retardé
notice-delayed = { $site } se remet d’une panne. Le fournisseur d’un destinataire n’accepte que le courrier avec caution, et nous ne pouvons pas en ajouter avant le { $from }. Sa copie attend ici jusque-là. Si elle n’a pas de caution le { $until }, elle partira sans, et pourra être refusée.
notice-delayed-advice = Inutile de le renvoyer. Si c’est urgent, joignez cette personne autrement. Vos prochains messages peuvent aussi attendre. Vous recevez cet avis au plus une fois par jour.
notice-help = Cet avis a été envoyé automatiquement. Pour toute aide, écrivez à { $help }.
