# A model made this translation from the English. No native speaker has checked it.

pay-browser = Laisser cet appareil faire le calcul
pay-browser-about = Votre navigateur cherche un nombre rare, appelé timbre. Vous n’avez rien à saisir et vous pouvez arrêter à tout moment.
pay-browser-estimate = Durée estimée par timbre : { $time } sur un téléphone, moins sur la plupart des ordinateurs. Gardez cette page ouverte pendant ce temps.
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
