# A model made this translation from the English. No native speaker has checked it.

pay-browser = Laisser cet appareil faire le calcul
pay-browser-about = Votre navigateur cherche un nombre rare, appelé timbre. Vous n’avez rien à saisir et vous pouvez arrêter à tout moment.
pay-browser-estimate = Durée estimée par timbre : { $time } sur un téléphone, moins sur la plupart des ordinateurs. Gardez cette page ouverte pendant ce temps.
pay-browser-estimate-all = Durée estimée pour { $count } cautions sur un téléphone : { $time }.
pay-browser-unable = Cette méthode nécessite JavaScript et WebAssembly. Activez-les ou choisissez une autre méthode.
pay-how-many-bond = Nombre de cautions
pay-how-many-token = Nombre de jetons
pay-how-many-ticket = Nombre de tickets
pay-count-bond =
    { $count ->
        [one] { $count } caution
       *[other] { $count } cautions
    }
pay-count-token =
    { $count ->
        [one] { $count } jeton
       *[other] { $count } jetons
    }
pay-count-ticket =
    { $count ->
        [one] { $count } ticket
       *[other] { $count } tickets
    }
pay-speed = Vitesse
pay-speed-unit = essais par seconde
pay-expected = Durée prévue
pay-elapsed = Temps écoulé

pay-script-start = Démarrer
pay-script-stop = Arrêter
pay-script-working = Calcul en cours. Gardez cette page ouverte.
pay-script-slow = Cela prendra du temps sur cet appareil.
pay-script-other-ways = Vous pouvez utiliser une des autres méthodes ci-dessous.
pay-script-expected = Cela devrait prendre environ { $time }.
pay-script-measuring = mesure en cours
pay-script-worst = moins de { $time } 9 fois sur 10
pay-script-all = pour les { $wanted }
pay-script-found = trouvés : { $found } sur { $wanted }
pay-script-odds = C’est une question de chance : { $percent } % des recherches ont trouvé un timbre à ce stade.
pay-script-sending = Trouvé. Envoi en cours…
pay-script-stopped = Arrêté. Vous ne perdez rien en recommençant plus tard.
pay-script-unloaded = Le serveur est injoignable pour le moment. Attendez quelques minutes, puis appuyez de nouveau sur « Démarrer ».
pay-script-failed = La recherche a échoué dans ce navigateur. Rechargez la page et réessayez.
pay-script-unreachable = Le calcul est terminé, mais le serveur n’a pas pu le recevoir pour le moment.
pay-script-refused = Le calcul est terminé, mais le serveur l’a refusé. Cette page est peut-être trop ancienne.
pay-script-kept = Le timbre se trouve dans le champ ci-dessous, d’où vous pouvez le renvoyer.

pay-picture = Ou lire une image
pay-picture-about = Saisissez les huit caractères d’un CAPTCHA. C’est plus rapide sur un téléphone lent.
pay-picture-show = Afficher une image
pay-picture-title = Lisez l’image
pay-picture-alt = Un CAPTCHA de huit caractères déformés. Si vous ne pouvez pas le voir, choisissez une autre méthode.
pay-picture-label = Ses huit caractères
pay-picture-answer = Répondre
pay-picture-hint = Majuscules ou minuscules, peu importe. Il n’y a jamais de 0, 1, L ni O.
pay-picture-another = Afficher une autre image
pay-picture-back = Choisir une autre méthode
pay-command = Ou lancer une commande
pay-command-poebond = Si poebond est installé sur votre ordinateur, cette commande y fait le calcul et nous envoie le résultat :
pay-command-print = Cette commande affiche un timbre, que vous pouvez coller ci-dessous :
pay-command-label = Timbres, un par ligne
pay-command-send = Envoyer les timbres
pay-command-copy = Copier
pay-command-copied = Copié
pay-command-selected = Sélectionné
pay-ticket = Ou utiliser un ticket
pay-ticket-about = Si vous avez déjà un ticket poebond, il paie votre plus ancien message pour un destinataire, mais pas les suivants.
pay-ticket-label = Votre ticket
pay-ticket-spend = Utiliser

pay-thanks-work = Merci. Le calcul est terminé et a été pris en compte.
pay-thanks-captcha = Merci. La réponse est correcte et a été prise en compte.
pay-thanks-ticket = Merci. Votre ticket a été accepté. Chaque ticket ne compte qu’une fois.
pay-error-stamp = Ce timbre n’est pas utilisable ici. Relancez la commande de cette page et collez tout ce qu’elle affiche.
pay-error-foreign-stamp = Cette page accepte les timbres de nos propres utilisateurs, et non ceux de { $given }.
pay-error-some-stamps = Timbres pris en compte : seulement { $taken } sur { $all }.
pay-error-many-stamps = Envoyez au plus { $count } timbres à la fois.
pay-error-guess =
    { $count ->
        [one] La réponse est fausse. Il vous reste un essai.
       *[other] La réponse est fausse. Il vous reste { $count } essais.
    }
pay-error-no-answer = La réponse compte huit lettres et chiffres, jamais 0, 1, L ni O. Regardez à nouveau. Cet essai n’a pas été compté.
pay-error-enough-pictures = Il n’y a plus d’images pour vous aujourd’hui. Choisissez une autre méthode ou revenez demain.
pay-error-ticket = Ce ticket n’est pas utilisable ici. Vérifiez que vous l’avez copié en entier et qu’il n’est ni déjà utilisé ni trop ancien.
pay-error-no-ticket-needed = Aucun message n’a besoin d’un ticket pour le moment. Le vôtre n’a donc pas été utilisé.
pay-error-address = Saisissez une adresse e-mail complète, par exemple nom@{ $domain }.
pay-error-not-ours = Cette page donne des cautions aux utilisateurs de { $site }, et non de { $given }. Si votre message a été retenu ou refusé chez nous, ouvrez le lien de l’avis.
trouble-pay-no-account = Vous n’avez pas besoin de jetons
trouble-pay-no-account-advice = Les jetons ne concernent que les personnes qui envoient leur courrier par ce fournisseur.

pay-title-held =
    { $count ->
        [one] Votre message est en attente
       *[other] { $count } de vos messages sont en attente
    }
pay-title-junked =
    { $count ->
        [one] Votre message est dans le dossier Indésirables
       *[other] { $count } de vos messages sont dans le dossier Indésirables
    }
pay-title-mixed = { $count } de vos messages sont retenus ou dans le dossier Indésirables
pay-title-nothing = Rien n’est en attente
pay-title-refused = Obtenir une caution pour écrire à { $site }
pay-ask-held = Pour éviter le spam, { $site } demande aux nouveaux expéditeurs un petit effort, mais pas d’argent. Une des méthodes ci-dessous vous donne une caution, qui paie le courrier de { $address }. Le courrier payé est normalement distribué aussitôt, mais les règles de chaque destinataire s’appliquent toujours.
pay-ask-junked = Le courrier de { $address } est arrivé chez { $site }, mais le filtre antispam a eu un doute. Une des méthodes ci-dessous vous donne une caution, sans frais. Le courrier passe alors normalement dans la boîte de réception, mais les règles de chaque destinataire s’appliquent toujours. Si vous ne faites rien, il reste dans le dossier Indésirables, où il risque de ne pas être vu.
pay-ask-refused = Aucun courrier de { $address } n’est en attente ici. Si { $site } a refusé un message, une des méthodes ci-dessous vous donne une caution, sans frais. Renvoyez ensuite le message.
pay-enough = Vous avez une caution pour le courrier de { $address }, et payer à nouveau ne servirait à rien pour le moment. L’arrivée de ce courrier dans la boîte de réception dépend des règles de { $site } et de chaque destinataire. Rechargez cette page plus tard pour voir si cela a changé.
pay-nothing-needed = Vous n’avez rien à faire. Aucun courrier de { $address } n’attend de caution.
pay-nothing-waits = Aucun courrier de { $address } n’attend de caution. Payer maintenant ne change rien pour le courrier déjà envoyé.
pay-send-again = Vous avez une caution pour votre prochain message. Si un message a été refusé ou supprimé, renvoyez-le maintenant.
pay-later = Obtenir une caution pour un nouveau message
pay-later-about = Si un message a été refusé ou supprimé, ou si vous voulez écrire à nouveau, obtenez ici une caution, puis envoyez-le.
pay-limit =
    { $count ->
        [one] Ici, une caution paie un message pour un destinataire.
       *[other] Ici, une caution paie { $count } messages, et chaque destinataire compte pour un.
    }
pay-needed =
    { $count ->
        [one] Votre courrier en attente nécessite une caution.
       *[other] Votre courrier en attente nécessite { $count } cautions.
    }
pay-deadline = Merci de le faire avant le { $time }.
pay-ended = Ce qu’est devenu votre courrier
pay-ended-delivered =
    { $count ->
        [one] Un message a été distribué.
       *[other] { $count } messages ont été distribués.
    }
pay-ended-leaving =
    { $count ->
        [one] Un message ne demande plus rien de votre part, mais n’est pas encore distribué.
       *[other] { $count } messages ne demandent plus rien de votre part, mais ne sont pas encore distribués.
    }
pay-ended-junked =
    { $count ->
        [one] Un message a été placé dans le dossier Indésirables, où il risque de ne pas être vu.
       *[other] { $count } messages ont été placés dans le dossier Indésirables, où ils risquent de ne pas être vus.
    }
pay-ended-left-in-junk =
    { $count ->
        [one] Un message reste dans le dossier Indésirables, sauf si son destinataire le déplace.
       *[other] { $count } messages restent dans le dossier Indésirables, sauf si leurs destinataires les déplacent.
    }
pay-ended-discarded =
    { $count ->
        [one] Un message a été supprimé sans être distribué.
       *[other] { $count } messages ont été supprimés sans être distribués.
    }
pay-ended-arrived =
    { $count ->
        [one] Il nous est parvenu le { $time }.
       *[other] Le dernier nous est parvenu le { $time }.
    }
pay-ended-most = Seuls les { $count } derniers messages sont comptés ici.
pay-bonds = Vos cautions
pay-room = Messages qu’elles peuvent encore payer
pay-bonds-about = Une caution est la preuve d’un effort que vous avez fourni. Elle reste ici et paie vos messages. Elle est perdue quand elle est épuisée, ou si un destinataire signale l’un d’eux comme spam.

pay-wallet = Votre portefeuille
pay-wallet-about = Une caution est la preuve d’un petit effort. Chaque message de { $address } en engage une par destinataire. Elle revient normalement après deux jours ouvrés. Elle est perdue si le destinataire signale le message comme spam, ou si son fournisseur la garde à titre de frais.
pay-wallet-waiting =
    { $count ->
        [one] Votre message attend une caution disponible.
       *[other] { $count } de vos messages attendent une caution disponible.
    }
pay-free = Disponibles
pay-in-use = Engagées
pay-revoked = Perdues
pay-expired = Expirées
pay-tokens-title = Vos jetons d’envoi
pay-tokens-about = Pour écarter les spammeurs, { $site } demande parfois un jeton. Chacun permet à { $address } d’écrire à environ { $count } destinataires de plus. Si un message a été refusé, obtenez le nombre de jetons indiqué dans le refus, puis renvoyez-le.
pay-tokens = Jetons
pay-tokens-sent = Destinataires en 24 heures
pay-tokens-owed =
    { $count ->
        [one] Votre courrier a été signalé comme spam. Votre prochain jeton paiera donc une pénalité.
       *[other] Votre courrier a été signalé comme spam. Vos { $count } prochains jetons paieront donc une pénalité.
    }

pay-front = Un petit effort pour éviter le spam
pay-front-about = Une caution prouve que vous avez fourni un petit effort. Elle ne coûte pas d’argent. Chaque message que vous envoyez en engage une. Si le destinataire le signale comme spam, la caution est perdue. Sinon, elle peut en général resservir.
pay-front-user = Si votre messagerie est chez { $site }
pay-front-user-about = Vous pouvez ajouter ici des cautions à votre portefeuille. Pour voir son contenu, demandez votre lien personnel à { $help }.
pay-front-address = Votre adresse
pay-front-mail = Voir votre courrier retenu et vos expéditeurs
pay-front-stranger = Si votre message à { $site } a été retenu ou refusé
pay-front-stranger-about = Ouvrez le lien de l’avis que vous avez reçu. Si vous l’avez perdu, renvoyez votre message demain.
pay-mint = Obtenir des cautions
pay-mint-about = Elles vont dans le portefeuille de { $address }. Chacune paie pour un destinataire à la fois et dure jusqu’à un an.

trouble-pay-not-found = Il n’y a pas de page à cette adresse
trouble-pay-not-found-advice = Si vous venez d’un message, rouvrez son lien ou copiez-le en entier. Sinon, le nom en haut de cette page mène à la page d’accueil.
