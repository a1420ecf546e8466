# A model made this translation from the English. No native speaker has checked it.

pay-browser = Deje que este dispositivo haga el cálculo
pay-browser-about = Su navegador busca un número poco común, llamado sello. No tiene que escribir nada y puede parar en cualquier momento.
pay-browser-estimate = Tiempo estimado por sello: { $time } en un teléfono, y menos en la mayoría de los ordenadores. Mientras tanto, mantenga abierta esta página.
pay-browser-unable = Este método necesita JavaScript y WebAssembly. Actívelos o elija otro método.
pay-how-many-bond = Cuántas fianzas
pay-how-many-token = Cuántas fichas
pay-how-many-ticket = Cuántos tiques
pay-count-bond =
    { $count ->
        [one] { $count } fianza
       *[other] { $count } fianzas
    }
pay-count-token =
    { $count ->
        [one] { $count } ficha
       *[other] { $count } fichas
    }
pay-count-ticket =
    { $count ->
        [one] { $count } tique
       *[other] { $count } tiques
    }
pay-speed = Velocidad
pay-speed-unit = intentos por segundo
pay-expected = Tiempo previsto
pay-elapsed = Hasta ahora

pay-script-start = Empezar
pay-script-stop = Parar
pay-script-working = Calculando. Mantenga abierta esta página.
pay-script-slow = En este dispositivo tardará bastante.
pay-script-other-ways = Puede usar uno de los otros métodos de abajo.
pay-script-expected = Debería tardar aproximadamente { $time }.
pay-script-measuring = midiendo
pay-script-worst = menos de { $time } 9 de cada 10 veces
pay-script-all = para los { $wanted }
pay-script-found = encontrados: { $found } de { $wanted }
pay-script-odds = Es cuestión de suerte: el { $percent } % de las búsquedas ya ha encontrado un sello a estas alturas.
pay-script-sending = Encontrado. Enviando…
pay-script-stopped = Parado. No pierde nada si vuelve a empezar más tarde.
pay-script-failed = La búsqueda ha fallado en este navegador. Recargue la página e inténtelo de nuevo.
pay-script-unreachable = El cálculo ha terminado, pero el servidor no ha podido recibirlo ahora.
pay-script-refused = El cálculo ha terminado, pero el servidor lo ha rechazado. Puede que esta página sea demasiado antigua.
pay-script-kept = El sello está en el cuadro de abajo, y puede enviarlo de nuevo desde allí.

pay-picture = O lea una imagen
pay-picture-about = Escriba los ocho caracteres de un CAPTCHA. Es más rápido en un teléfono lento.
pay-picture-show = Mostrar una imagen
pay-picture-title = Lea la imagen
pay-picture-alt = Un CAPTCHA de ocho caracteres deformados. Si no puede verlo, elija otro método.
pay-picture-label = Sus ocho caracteres
pay-picture-answer = Responder
pay-picture-hint = Da igual usar mayúsculas o minúsculas. Nunca hay 0, 1, L ni O.
pay-picture-another = Mostrar otra imagen
pay-picture-back = Elegir otro método
pay-command = O ejecute un comando
pay-command-poebond = Si tiene poebond en un ordenador, este comando hace allí el cálculo y nos envía el resultado:
pay-command-print = Este comando muestra un sello, que puede pegar abajo:
pay-command-label = Sellos, uno por línea
pay-command-send = Enviar sellos
pay-command-copy = Copiar
pay-command-copied = Copiado
pay-command-selected = Seleccionado
pay-ticket = O use un tique
pay-ticket-about = Si ya tiene un tique de poebond, paga su mensaje más antiguo a un destinatario, pero no los posteriores.
pay-ticket-label = Su tique
pay-ticket-spend = Usarlo
